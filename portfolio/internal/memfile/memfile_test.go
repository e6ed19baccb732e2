package memfile

import (
	"runtime"
	"slices"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestFileTravelsOverTheSocket(t *testing.T) {
	ours, theirs, err := SocketPair()
	must(t, err)
	defer theirs.Close()
	for _, literals := range [][]int32{nil, {1, -2, 0}} {
		file, err := Create(literals)
		must(t, err)
		must(t, Send(ours, file))
		must(t, file.Close())

		received, err := Receive(theirs)
		must(t, err)
		mapped, err := Map(received)
		must(t, err)
		if _, err := received.WriteAt([]byte{9}, 0); runtime.GOOS == "linux" && (err == nil || received.Truncate(1) == nil) {
			t.Error("the file is not sealed")
		}
		must(t, received.Close())
		if !slices.Equal(mapped, literals) {
			t.Errorf("got %v, want %v", mapped, literals)
		}
		must(t, Unmap(mapped))
	}
	must(t, ours.Close())
	if _, err := Receive(theirs); err == nil {
		t.Error("a closed socket gave a file")
	}
}
