//go:build !linux

package mem

import "unsafe"

const mappedGrowthDivisor = 2

func adviseHuge(unsafe.Pointer, int) {}

func growPages(unsafe.Pointer, int, int) unsafe.Pointer { return nil }
