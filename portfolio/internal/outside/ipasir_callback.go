//go:build ipasir && cgo

package outside

// A file that exports a function may not define any in C.

// #include <stdint.h>
import "C"

import (
	"runtime/cgo"
	"unsafe"
)

//export shoalLearned
func shoalLearned(owner C.uintptr_t, clause *C.int32_t) {
	length := 0
	for *(*int32)(unsafe.Add(unsafe.Pointer(clause), 4*length)) != 0 {
		length++
	}
	if learn, ok := cgo.Handle(owner).Value().(func([]int32)); ok {
		learn(unsafe.Slice((*int32)(clause), length))
	}
}
