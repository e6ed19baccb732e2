package cnf

import (
	"bufio"
	"compress/gzip"
	"io"

	"github.com/ulikunitz/xz"
)

// Unpack returns r's content, decompressed if it is compressed.
func Unpack(r io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReader(r)
	switch head, _ := buffered.Peek(2); string(head) {
	case "\x1f\x8b":
		return gzip.NewReader(buffered)
	case "\xfd7":
		text, err := xz.NewReader(buffered)
		return io.NopCloser(text), err
	}
	return io.NopCloser(buffered), nil
}
