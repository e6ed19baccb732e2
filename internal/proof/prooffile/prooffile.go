// Package prooffile writes a proof under its name: whole or not at all, and packed if
// the name says so.
package prooffile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
	"golang.org/x/sys/unix"

	"github.com/shoalsat/shoal/internal/fifo"
)

const partialSuffix = ".partial"

// IsStream reports whether the path is a pipe or a device, which is written to directly.
func IsStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func followLinks(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// Check fails if Write could not begin.
func Check(path string) error {
	if err := check(path); err != nil {
		return fmt.Errorf("the proof cannot be written to %s: %w", path, err)
	}
	return nil
}

func check(path string) error {
	info, err := os.Stat(path)
	switch {
	case filepath.Ext(path) == ".bz2":
		return errors.New("there is no packer for bzip2; end the name in .zst, .gz, .xz or .lzma")
	case err == nil && info.IsDir():
		return errors.New("it is a folder")
	case err == nil:
		if err := unix.Access(path, unix.W_OK); err != nil || IsStream(path) {
			return err
		}
	}
	file, err := os.CreateTemp(filepath.Dir(followLinks(path)), ".shoal-")
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

// Write gives the file what fill writes. It waits for a pipe's reader until ctx ends.
func Write(ctx context.Context, path string, fill func(io.Writer) error) error {
	if IsStream(path) {
		return writeStream(ctx, path, fill)
	}
	target := followLinks(path)
	_ = os.Remove(target + partialSuffix) // If a crash left one and it stays, creating it fails.
	file, err := os.OpenFile(target+partialSuffix, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if err = pack(file, path, fill); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), target)
	}
	if err != nil {
		_ = os.Remove(file.Name()) // On a full disk, this gives the room back.
	}
	return err
}

func writeStream(ctx context.Context, path string, fill func(io.Writer) error) error {
	file, err := fifo.Open(ctx, path, os.O_WRONLY)
	if err != nil {
		return err
	}
	// Devices have no deadlines, and need none.
	defer context.AfterFunc(ctx, func() { _ = file.SetWriteDeadline(time.Now()) })()
	if err = pack(file, path, fill); errors.Is(err, os.ErrDeadlineExceeded) {
		err = ctx.Err()
	}
	return errors.Join(err, file.Close())
}

func pack(file io.Writer, name string, fill func(io.Writer) error) (err error) {
	var packer io.WriteCloser
	switch filepath.Ext(name) {
	case ".zst":
		packer, err = zstd.NewWriter(file)
	case ".gz":
		packer = gzip.NewWriter(file)
	case ".xz":
		packer, err = xz.NewWriter(file)
	case ".lzma":
		packer, err = lzma.NewWriter(file)
	default:
		return fill(file)
	}
	if err != nil {
		return err
	}
	return errors.Join(fill(packer), packer.Close())
}
