// Package fifo opens files that may be named pipes, which wait for their other end.
package fifo

import (
	"context"
	"os"
)

// Open is os.OpenFile on a file that exists, but gives up when ctx ends.
func Open(ctx context.Context, path string, flag int) (*os.File, error) {
	var file *os.File
	opened := make(chan error)
	go func() {
		var err error
		file, err = os.OpenFile(path, flag, 0)
		select {
		case opened <- err:
		case <-ctx.Done():
			if err == nil {
				_ = file.Close()
			}
		}
	}()
	select {
	case err := <-opened:
		return file, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
