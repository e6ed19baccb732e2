//go:build ipasir && cgo

package outside

/*
#cgo linux LDFLAGS: -ldl
#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>

enum { INIT, RELEASE, ADD, SOLVE, VAL, SET_TERMINATE, SET_LEARN, FUNCTIONS };

typedef struct {
	void *function[FUNCTIONS];
	void *solver;
	uintptr_t owner;
	int32_t stop;
} member;

extern void shoalLearned(uintptr_t owner, int32_t *clause);

static int should_stop(void *m) { return __atomic_load_n(&((member *)m)->stop, __ATOMIC_RELAXED); }
static void learned(void *m, int32_t *clause) { shoalLearned(((member *)m)->owner, clause); }

static void member_init(member *m, int longest) {
	m->solver = ((void *(*)(void))m->function[INIT])();
	((void (*)(void *, void *, int (*)(void *)))m->function[SET_TERMINATE])(m->solver, m, should_stop);
	if (longest > 0 && m->function[SET_LEARN])
		((void (*)(void *, void *, int, void (*)(void *, int32_t *)))m->function[SET_LEARN])(m->solver, m, longest, learned);
}

static void member_add(member *m, int32_t *literals, size_t count) {
	for (size_t i = 0; i < count; i++)
		((void (*)(void *, int32_t))m->function[ADD])(m->solver, literals[i]);
}

static int member_solve(member *m) { return ((int (*)(void *))m->function[SOLVE])(m->solver); }
static int32_t member_value(member *m, int32_t v) { return ((int32_t (*)(void *, int32_t))m->function[VAL])(m->solver, v); }
static void member_release(member *m) { ((void (*)(void *))m->function[RELEASE])(m->solver); }
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime/cgo"
	"sync/atomic"
	"unsafe"
)

// functionNames are in the order of the C enumeration. Older libraries lack the last.
var functionNames = [C.FUNCTIONS]string{"init", "release", "add", "solve", "val", "set_terminate", "set_learn"}

// ipasir is one solver of a library, which is never unloaded.
type ipasir struct{ member *C.member }

// newIPASIR has learn called with each learned clause of up to longest literals.
func newIPASIR(path string, longest int, learn func(clause []int32)) (ipasir, error) {
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	handle := C.dlopen(name, C.RTLD_NOW|C.RTLD_LOCAL)
	if handle == nil {
		return ipasir{}, errors.New(C.GoString(C.dlerror()))
	}
	var found C.member
	for i, function := range functionNames {
		symbol := C.CString("ipasir_" + function)
		found.function[i] = C.dlsym(handle, symbol)
		if C.free(unsafe.Pointer(symbol)); found.function[i] == nil && i != C.SET_LEARN {
			return ipasir{}, fmt.Errorf("%s has no function ipasir_%s", path, function)
		}
	}
	found.owner = C.uintptr_t(cgo.NewHandle(learn))
	member := (*C.member)(C.calloc(1, C.sizeof_member))
	*member = found
	C.member_init(member, C.int(longest))
	return ipasir{member}, nil
}

func (s ipasir) add(literals []int32) {
	C.member_add(s.member, (*C.int32_t)(unsafe.SliceData(literals)), C.size_t(len(literals)))
}

func (s ipasir) solve() int { return int(C.member_solve(s.member)) }

func (s ipasir) isTrue(variable int32) bool { return C.member_value(s.member, C.int32_t(variable)) > 0 }

// setStop may be called from any goroutine, even after release.
func (s ipasir) setStop(stop int32) { atomic.StoreInt32((*int32)(&s.member.stop), stop) }

func (s ipasir) wasStopped() bool { return atomic.LoadInt32((*int32)(&s.member.stop)) != 0 }

func (s ipasir) release() {
	C.member_release(s.member)
	cgo.Handle(s.member.owner).Delete()
}
