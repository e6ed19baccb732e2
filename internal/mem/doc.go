// Package mem gives the solvers large pointer-free arrays that live outside the
// garbage collector, on huge pages, and under a quota that can refuse.
//
// The arrays are ordinary slices, but one that was passed to Reserve, Push or
// Free must not be used again, nor any pointer into it: the memory may be gone.
// The build tag shoalcheck overwrites such memory, and turns the bounds checks
// of At and Span back on.
package mem
