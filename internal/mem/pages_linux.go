package mem

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHuge(base unsafe.Pointer, bytes int) {
	_ = unix.Madvise(unsafe.Slice((*byte)(base), bytes), unix.MADV_HUGEPAGE) // small pages work too
}

// movePages moves a mapping without copying it, so growth never holds two copies.
func movePages(from unsafe.Pointer, bytes int, to unsafe.Pointer) bool {
	_, err := unix.MremapPtr(from, uintptr(bytes), to, uintptr(bytes), unix.MREMAP_MAYMOVE|unix.MREMAP_FIXED)
	return err == nil
}
