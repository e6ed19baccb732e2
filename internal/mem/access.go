package mem

import "unsafe"

// Index is any type that the solvers index arrays with.
type Index interface{ ~int | ~uint32 | ~uint64 }

// At is &s[i] without the bounds check.
func At[T any, I Index](s []T, i I) *T {
	if Checked {
		return &s[i]
	}
	return (*T)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(s)), uintptr(i)*unsafe.Sizeof(s[0])))
}

// Span is s[start:start+n] without the bounds check.
func Span[T any](s []T, start, n uint32) []T {
	if Checked {
		return s[start : start+n : start+n]
	}
	return (*[1 << 32]T)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(s)), uintptr(start)*unsafe.Sizeof(s[0])))[:n:n]
}
