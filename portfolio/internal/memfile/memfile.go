package memfile

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const literalSize = 4

// Create returns a nameless file that holds the literals in the host's byte
// order. It disappears with its last descriptor and mapping.
func Create(literals []int32) (*os.File, error) {
	file, err := createAnonymous()
	if err != nil {
		return nil, fmt.Errorf("creating a memory file: %w", err)
	}
	if _, err = file.Write(asBytes(literals)); err == nil {
		err = seal(file)
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("filling a memory file: %w", err)
	}
	return file, nil
}

// Map maps a file made by Create read-only. The mapping outlives the file's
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
