package mem

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"unsafe"
)

// Most kernels refuse to move a range that spans several mappings.
func TestAGrownArrayStaysOneMapping(t *testing.T) {
	var pool Pool
	defer pool.Close()
	array := Make[byte](&pool, hugePage)
	for range 4 {
		array[len(array)-1] = 1
		array = Resize(&pool, array, cap(array)+1)
	}
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Fatal(err)
	}
	base := uintptr(unsafe.Pointer(&array[0]))
	for line := range strings.Lines(string(maps)) {
		var start, end uintptr
		if _, err := fmt.Sscanf(line, "%x-%x", &start, &end); err == nil && start <= base && base+uintptr(cap(array)) <= end {
			return
		}
	}
	t.Errorf("no one mapping holds %d bytes at %x:\n%s", cap(array), base, maps)
}
