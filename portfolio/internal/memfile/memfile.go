package memfile

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const literalSize = 4

// New returns an empty file without a name. It disappears with its last
// descriptor and mapping.
func New() (*os.File, error) {
	file, err := createAnonymous()
	if err != nil {
		return nil, fmt.Errorf("creating a memory file: %w", err)
	}
	return file, nil
}

// Append writes literals in the host's byte order.
func Append(file *os.File, literals []int32) error {
	_, err := file.Write(asBytes(literals))
	return err
}

// Create returns a file that holds the literals, and cannot be changed.
func Create(literals []int32) (*os.File, error) {
	file, err := New()
	if err != nil {
		return nil, err
	}
	if err = Append(file, literals); err == nil {
		err = seal(file)
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("filling a memory file: %w", err)
	}
	return file, nil
}

// Map maps a file of literals read-only. The mapping outlives the file's
// descriptor.
func Map(file *os.File) ([]int32, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size()%literalSize != 0 {
		return nil, fmt.Errorf("a memory file of %d bytes does not hold whole literals", info.Size())
	}
	if info.Size() == 0 {
		return nil, nil
	}
	data, err := unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("mapping a memory file: %w", err)
	}
	return unsafe.Slice((*int32)(unsafe.Pointer(&data[0])), len(data)/literalSize), nil
}

// Unmap releases what Map returned.
func Unmap(literals []int32) error {
	if len(literals) == 0 {
		return nil
	}
	return unix.Munmap(asBytes(literals))
}

func asBytes(literals []int32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(literals))), len(literals)*literalSize)
}
