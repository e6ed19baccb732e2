package mem

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapPages returns zeroed memory that starts on a huge page, or nil.
func mapPages(bytes int) unsafe.Pointer {
	raw, err := unix.MmapPtr(-1, 0, nil, uintptr(bytes+hugePage),
		unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil
	}
	lead := int(-uintptr(raw) & (hugePage - 1))
	base := unsafe.Add(raw, lead)
	if lead > 0 {
		unmapPages(raw, lead)
	}
	unmapPages(unsafe.Add(base, bytes), hugePage-lead)
	adviseHuge(base, bytes)
	return base
}

func unmapPages(base unsafe.Pointer, bytes int) {
	_ = unix.MunmapPtr(base, uintptr(bytes)) // fails only for a range that is not a mapping
}

func discardPages(base unsafe.Pointer, bytes int) {
	_ = unix.Madvise(unsafe.Slice((*byte)(base), bytes), unix.MADV_DONTNEED) // only advice
}
