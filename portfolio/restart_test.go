package portfolio

import (
	"errors"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/shoalsat/shoal/internal/gen"
)

func TestKilledSubprocessIsRestartedWarm(t *testing.T) {
	var warnings []string
	s := searching(t, Hooks{
		History: func() [][]byte { return [][]byte{contradiction()} },
		Warn:    func(message string) { warnings = append(warnings, message) },
	}, 2)
	before := s.Progress()
	crash(t, s, syscall.SIGKILL)
	if answer := nextAnswer(t, s); answer.Status != Unsatisfiable || answer.Configuration != "only" {
		t.Errorf("got %+v", answer)
	}
	s.Close()
	if after := s.Progress(); after.Restarts != 1 || after.Conflicts < before.Conflicts {
		t.Errorf("after %+v came %+v", before, after)
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0], "killed") {
		t.Errorf("got the warnings %q", warnings)
	}
}

func TestRepeatedCrashesFallBackToDefaults(t *testing.T) {
	s := start(t, Hooks{})
	crash(t, s, syscall.SIGKILL) // It need not have a formula yet.
	load(t, s, gen.Pigeonhole(4, 3), mustOpen(t, fixture), 2)
	for range crashesBeforeFallback - 1 {
		crash(t, s, syscall.SIGKILL)
	}
	must(t, s.Solve(nil))
	if answer := nextAnswer(t, s); answer.Status != Unsatisfiable || answer.Configuration != "fallback" {
		t.Errorf("got %+v", answer)
	}
}

func TestEndlessCrashesEndInAnError(t *testing.T) {
	s := searching(t, Hooks{}, 1)
	for range crashesBeforeFailure - 1 {
		crash(t, s, syscall.SIGKILL)
	}
	awaitReport(t, s)
	signalSubprocess(t, s, syscall.SIGABRT)
	answer := nextAnswer(t, s)
	if answer.Err == nil || errors.Is(answer.Err, ErrOutOfMemory) {
		t.Fatalf("got %+v", answer)
	}
	for _, want := range []string{"crashed 6 times", "SIGABRT", "goroutine"} {
		if !strings.Contains(answer.Err.Error(), want) {
			t.Errorf("%q is missing from: %v", want, answer.Err)
		}
	}
	if s.Select(t.Context(), 100) != nil || s.Filter(t.Context(), 1, contradiction()) != nil {
		t.Error("a dead subprocess took part in a round")
	}
}

func TestRuntimeOutOfMemoryIsNoError(t *testing.T) {
	if err := (ending{stderr: "fatal error: runtime: out of memory"}).asFailure(6); !errors.Is(err, ErrOutOfMemory) {
		t.Errorf("got %v", err)
	}
}

func TestSignalsForTheWholeCommandAreNoCrash(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		s := start(t, Hooks{Warn: func(message string) { t.Error(message) }})
		signalSubprocess(t, s, signal) // Most likely before it ignores the signal.
		load(t, s, gen.Pigeonhole(4, 3), mustOpen(t, fixture), 1)
		must(t, s.Solve(nil))
		must(t, nextAnswer(t, s).Err)

		ready := s.current()
		signalSubprocess(t, s, signal)
		must(t, s.Solve(nil))
		must(t, nextAnswer(t, s).Err)
		if s.current() != ready || s.Progress().Restarts != 0 {
			t.Errorf("%v ended the subprocess", signal)
		}
	}
}

func TestSilentSubprocessIsReplaced(t *testing.T) {
	usual := checkInterval
	t.Cleanup(func() { checkInterval = usual })
	checkInterval = 30 * time.Millisecond
	warnings := make(chan string, crashesBeforeFailure)
	s := start(t, Hooks{Warn: func(message string) { warnings <- message }})
	crash(t, s, syscall.SIGSTOP)
	if warning := <-warnings; !strings.Contains(warning, "stopped responding") {
		t.Errorf("got the warning %q", warning)
	}
}

func TestSubprocessEndsWithItsPipe(t *testing.T) {
	warnings := make(chan string, 1)
	s := searching(t, Hooks{Warn: func(message string) { warnings <- message }}, 1)
	must(t, s.current().commands.Close())
	eventually(t, "the subprocess ends", func() bool { return len(warnings) > 0 })
	if warning := <-warnings; !strings.Contains(warning, "exit status 0") {
		t.Errorf("got the warning %q", warning)
	}
}

func TestExcerptKeepsBothEnds(t *testing.T) {
	var e excerpt
	for _, part := range []string{"panic: why\n", strings.Repeat("x", 10*excerptSize), "the end"} {
		_, _ = e.Write([]byte(part))
	}
	if got := e.String(); !strings.HasPrefix(got, "panic: why\nx") || !strings.HasSuffix(got, "xthe end") || len(got) > 3*excerptSize {
		t.Errorf("got %d bytes: %.40q", len(got), got)
	}
}
