package process

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	sharedBytes  = 64 << 20
	privateBytes = 32 << 20
	burntCPU     = 100 * time.Millisecond
)

// The test binary also plays the processes under measurement.
func TestMain(m *testing.M) {
	switch os.Args[len(os.Args)-1] {
	case "hold-memory":
		file, err := os.OpenFile(os.Args[1], os.O_RDWR, 0)
		if err != nil {
			panic(err)
		}
		touch(int(file.Fd()), sharedBytes, syscall.MAP_SHARED)
		touch(-1, privateBytes, syscall.MAP_PRIVATE|syscall.MAP_ANON)
		time.Sleep(2 * longestPause)
	case "burn-and-linger":
		for usage := (syscall.Rusage{}); time.Duration(usage.Utime.Nano()+usage.Stime.Nano()) < burntCPU; {
			_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
		}
		fmt.Println(os.Getpid())
		time.Sleep(time.Minute)
	default:
		m.Run()
	}
}

func touch(descriptor, size, flags int) {
	memory, err := syscall.Mmap(descriptor, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, flags)
	if err != nil {
		panic(err)
	}
	for i := 0; i < size; i += os.Getpagesize() {
		memory[i] = 1
	}
}

// runScript runs a shell script with the test binary as $0, and checks that the
// processes whose ids it prints are gone afterwards.
func runScript(t *testing.T, limit time.Duration, script string, arguments ...string) (usage Usage, printed int) {
	t.Helper()
	stdout, err := os.Create(filepath.Join(t.TempDir(), "stdout"))
	if err != nil {
		t.Fatal(err)
	}
	defer stdout.Close()
	usage, err = Run(t.Context(), append([]string{"sh", "-c", script, os.Args[0]}, arguments...), stdout, os.Stderr, limit)
	if err != nil {
		t.Fatal(err)
	}
	output, err := os.ReadFile(stdout.Name())
	if err != nil {
		t.Fatal(err)
	}
	for word := range strings.FieldsSeq(string(output)) {
		if pid, err := strconv.Atoi(word); err != nil || syscall.Kill(pid, 0) == nil {
			t.Errorf("process %s is still there", word)
		}
		printed++
	}
	return usage, printed
}

func TestLimitEndsTheTreeAndNothingElse(t *testing.T) {
	bystander := exec.CommandContext(t.Context(), "sleep", "60")
	if err := bystander.Start(); err != nil {
		t.Fatal(err)
	}
	usage, printed := runScript(t, time.Second, `trap '' TERM; sleep 60 & echo $!; setsid sleep 60 & echo $! $$; wait`)
	if !usage.TimedOut || printed != 3 {
		t.Errorf("timed out: %v; processes: %d", usage.TimedOut, printed)
	}
	_ = bystander.Process.Signal(syscall.SIGTERM)
	if err := bystander.Wait(); err == nil || err.Error() != "signal: terminated" {
		t.Errorf("the bystander ended with %v", err)
	}
}

func TestOrphansAreEndedAndCharged(t *testing.T) {
	usage, printed := runScript(t, time.Minute, `("$0" burn-and-linger &) | head -n 1; exit 20`)
	if usage.TimedOut || usage.State.ExitCode() != 20 || usage.CPU < burntCPU || printed != 1 {
		t.Errorf("got %+v and %d processes", usage, printed)
	}
}

func TestMemorySumsTheTreeAndCountsSharedPagesOnce(t *testing.T) {
	shared := filepath.Join(t.TempDir(), "shared")
	if err := os.WriteFile(shared, make([]byte, sharedBytes), 0o600); err != nil {
		t.Fatal(err)
	}
	usage, _ := runScript(t, time.Minute, `for i in 1 2 3; do "$0" "$1" hold-memory & done; wait`, shared)
	if least := int64(sharedBytes + 3*privateBytes); usage.PeakBytes < least || usage.PeakBytes >= least+sharedBytes {
		t.Errorf("peak of %d MiB, want a little over %d", usage.PeakBytes>>20, least>>20)
	}
}

func BenchmarkSample(b *testing.B) {
	descendants, err := newTree()
	if err != nil {
		b.Fatal(err)
	}
	descendants.isMember[os.Getpid()] = true
	for b.Loop() {
		descendants.memory()
	}
}
