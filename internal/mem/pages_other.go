//go:build !linux

package mem

import "unsafe"

func adviseHuge(unsafe.Pointer, int) {}

func movePages(unsafe.Pointer, int, unsafe.Pointer) bool { return false }
