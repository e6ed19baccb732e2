package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/shoalsat/shoal/internal/cnf"
)

// patience only keeps a broken test from hanging.
const patience = 30 * time.Second

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// transcript collects a stream, and may be read meanwhile.
type transcript struct {
	mu   sync.Mutex
	text []byte
}

func (s *transcript) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.text = append(s.text, data...)
	return len(data), nil
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return string(s.text)
}

func (s *transcript) await(t testing.TB, pattern string) {
	t.Helper()
	expression := regexp.MustCompile(pattern)
	eventually(t, pattern+" is printed", func() bool { return expression.MatchString(s.String()) })
}

// running is a shoal command in a process group of its own.
type running struct {
	*exec.Cmd
	stdout, stderr transcript
}

func prepare(t testing.TB, arguments ...string) *running {
	r := &running{Cmd: exec.CommandContext(t.Context(), binary, arguments...)}
	r.Stdout, r.Stderr = &r.stdout, &r.stderr
	r.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return r
}

func (r *running) expectExit(t testing.TB, want int) {
	t.Helper()
	r.expectExitWithin(t, want, patience)
}

func (r *running) expectExitWithin(t testing.TB, want int, limit time.Duration) {
	t.Helper()
	defer time.AfterFunc(limit, func() { _ = r.Process.Kill() }).Stop()
	if _ = r.Wait(); r.ProcessState.ExitCode() != want {
		t.Fatalf("%v, want exit code %d\n%.3000s%s", r.ProcessState, want, &r.stdout, &r.stderr)
	}
}

// subprocesses lists the other living members of the command's process group.
func (r *running) subprocesses() (pids []int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		stat, _ := os.ReadFile(path)
		fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
		pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
		if len(fields) > 2 && fields[0] != "Z" && fields[2] == strconv.Itoa(r.Process.Pid) && pid != r.Process.Pid {
			pids = append(pids, pid)
		}
	}
	return pids
}

func (r *running) awaitSubprocesses(t *testing.T, count int) (pids []int) {
	t.Helper()
	eventually(t, fmt.Sprint(count, " subprocesses run"), func() bool {
		pids = r.subprocesses()
		return len(pids) == count
	})
	return pids
}

// silentPipe never has data, and never ends.
func silentPipe(t *testing.T) (reader, writer *os.File) {
	t.Helper()
	reader, writer, err := os.Pipe()
	must(t, err)
	t.Cleanup(func() { _, _ = reader.Close(), writer.Close() })
	return reader, writer
}

func TestStoppingInEveryPhase(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "fifo")
	must(t, unix.Mkfifo(fifo, 0o600))
	inputs := map[string]string{"opening a named pipe": fifo, "reading a silent pipe": "-", "searching": writeFormula(t, endless())}
	for phase, input := range inputs {
		for name, signal := range map[string]syscall.Signal{"time limit": 0, "interrupt": syscall.SIGINT, "terminated": syscall.SIGTERM} {
			t.Run(phase+" "+name, func(t *testing.T) {
				r := prepare(t, "--threads", "2", "--threads-per-process", "1", input)
				r.Stdin, _ = silentPipe(t)
				if signal == 0 {
					r.Args = append(r.Args, "--time", "0.2")
				}
				must(t, r.Start())
				if signal != 0 {
					r.awaitSubprocesses(t, 2)
					if phase == "searching" {
						r.stdout.await(t, "c read")
					}
					// First the command and then its group, as timeout(1) does.
					must(t, r.Process.Signal(signal))
					must(t, syscall.Kill(-r.Process.Pid, signal))
				}
				r.expectExit(t, exitUnknown)
				if stdout := r.stdout.String(); !strings.Contains(stdout, "\ns UNKNOWN\n") || !strings.Contains(stdout, name) || r.stderr.String() != "" {
					t.Errorf("got %s%s", stdout, &r.stderr)
				}
				if left := r.subprocesses(); len(left) > 0 {
					t.Errorf("%v outlived the command", left)
				}
			})
		}
	}
}

func TestStoppingWhileThePortfolioIsRead(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "fifo")
	must(t, unix.Mkfifo(fifo, 0o600))
	for phase, path := range map[string]string{"opening a named pipe": fifo, "reading a silent pipe": "/dev/stdin"} {
		for name, signal := range map[string]syscall.Signal{"time limit": 0, "interrupt": syscall.SIGINT, "terminated": syscall.SIGTERM} {
			t.Run(phase+" "+name, func(t *testing.T) {
				r := prepare(t, "--portfolio", path, writeFormula(t, endless()))
				r.Stdin, _ = silentPipe(t)
				if signal == 0 {
					r.Args = append(r.Args, "--time", "0.1")
				}
				must(t, r.Start())
				if signal != 0 {
					r.stdout.await(t, "c shoal")
					must(t, r.Process.Signal(signal))
				}
				r.expectExit(t, exitUnknown)
				if stdout := r.stdout.String(); !strings.Contains(stdout, "\ns UNKNOWN\n") || !strings.Contains(stdout, name) || r.stderr.String() != "" {
					t.Errorf("got %s%s", stdout, &r.stderr)
				}
			})
		}
	}
}

func TestKillLeavesNothing(t *testing.T) {
	r := prepare(t, "--threads", "2", "--threads-per-process", "1", "--stats", "stats.json", writeFormula(t, endless()))
	r.Dir = t.TempDir()
	r.Env = append(os.Environ(), "TMPDIR="+r.Dir)
	must(t, r.Start())
	r.stdout.await(t, "conflicts/s")
	// A frozen subprocess cannot notice that its pipe has ended.
	must(t, syscall.Kill(r.awaitSubprocesses(t, 2)[0], syscall.SIGSTOP))
	must(t, r.Process.Kill())
	r.expectExit(t, -1)
	r.awaitSubprocesses(t, 0)
	if files, err := os.ReadDir(r.Dir); err != nil || len(files) > 0 {
		t.Errorf("left behind: %v, %v", files, err)
	}
}

func TestKilledSubprocessIsRestarted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "stats.json")
	r := prepare(t, "--threads", "2", "--threads-per-process", "1", "--stats", path, writeFormula(t, endless()))
	must(t, r.Start())
	r.stdout.await(t, "conflicts/s")
	victim := r.awaitSubprocesses(t, 2)[0]
	must(t, syscall.Kill(victim, syscall.SIGKILL))
	r.stderr.await(t, "shoal: warning: .*killed.*restarting")
	if slices.Contains(r.awaitSubprocesses(t, 2), victim) {
		t.Error("the killed subprocess still runs")
	}
	must(t, r.Process.Signal(syscall.SIGTERM))
	r.expectExit(t, exitUnknown)

	var stats struct {
		Threads  int
		Restarts struct{ Crash, Memory int }
	}
	text, err := os.ReadFile(path)
	must(t, err)
	must(t, json.Unmarshal(text, &stats))
	if stats.Threads != 2 || stats.Restarts.Crash != 1 || stats.Restarts.Memory != 0 {
		t.Errorf("got %s", text)
	}
}

func TestEndlessCrashesAreAnError(t *testing.T) {
	r := prepare(t, "--threads", "1", writeFormula(t, endless()))
	must(t, r.Start())
	eventually(t, "the command gives up", func() bool {
		for _, pid := range r.subprocesses() {
			_ = syscall.Kill(pid, syscall.SIGKILL) // It may just have ended.
		}
		return strings.Contains(r.stderr.String(), "shoal: error: ")
	})
	r.expectExit(t, exitError)
	if stderr := r.stderr.String(); !strings.Contains(stderr, "other configurations") || !strings.Contains(stderr, "crashed 6 times") || strings.Contains(r.stdout.String(), "\ns ") {
		t.Errorf("got %s%s", &r.stdout, stderr)
	}
}

func TestUnwritableOutputIsAnError(t *testing.T) {
	reader, closedPipe := silentPipe(t)
	must(t, reader.Close())
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	must(t, err)
	defer full.Close()
	for cause, stdout := range map[string]*os.File{"broken pipe": closedPipe, "no space left": full} {
		for _, arguments := range [][]string{{writeFormula(t, endless())}, {"-q", writeFormula(t, &cnf.Formula{})}} {
			r := prepare(t, arguments...)
			r.Stdout = stdout
			must(t, r.Start())
			r.expectExit(t, exitError)
			r.stderr.await(t, "shoal: error: standard output.*"+cause)
		}
	}
}

func TestSignalEndsStalledOutput(t *testing.T) {
	r := prepare(t, "-q", writeFormula(t, &cnf.Formula{Variables: 1_000_000}))
	reader, writer := silentPipe(t)
	r.Stdout = writer
	must(t, r.Start())
	_, err := reader.Read(make([]byte, 1))
	must(t, err)
	must(t, r.Process.Signal(syscall.SIGTERM))
	r.expectExit(t, exitError)
	r.stderr.await(t, "the output is incomplete")
}

func TestFileNamesStayText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a\ns SATISFIABLE\n\x1b[2J.cnf")
	must(t, os.WriteFile(path, []byte("1 0 -1 0\n"), 0o600))
	result := run(t, path)
	result.check(t, "UNSAT", nil)
	if !strings.Contains(result.stderr, `\x1b[2J`) || strings.Contains(result.stderr, "\ns ") {
		t.Errorf("standard error has %q", result.stderr)
	}
}

// openTerminal returns a pseudo-terminal, and what is written to it.
func openTerminal(t *testing.T) (*os.File, *transcript) {
	t.Helper()
	control, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip(err)
	}
	must(t, unix.IoctlSetPointerInt(int(control.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(int(control.Fd()), unix.TIOCGPTN)
	must(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	must(t, err)
	t.Cleanup(func() { _, _ = terminal.Close(), control.Close() })
	var screen transcript
	go func() { _, _ = io.Copy(&screen, control) }()
	return terminal, &screen
}

func TestNoFileOnATerminalGivesUsage(t *testing.T) {
	r := prepare(t)
	r.Stdin, _ = openTerminal(t)
	must(t, r.Start())
	r.expectExit(t, exitError)
	if !strings.Contains(r.stderr.String(), "Usage:") || r.stdout.String() != "" {
		t.Errorf("got %s%s", &r.stdout, &r.stderr)
	}
}

func TestLiveDisplay(t *testing.T) {
	terminal, screen := openTerminal(t)
	r := prepare(t, "--threads", "2", writeFormula(t, endless()))
	r.Stderr, r.Env = terminal, append(os.Environ(), "TERM=xterm")
	must(t, r.Start())
	screen.await(t, `\r0:0[1-9]  2 threads  [1-9]\S* conflicts/s  \d+ vars left  \S+ shared  \S+ MiB`)
	must(t, r.Process.Signal(syscall.SIGINT))
	r.expectExit(t, exitUnknown)
	screen.await(t, `\r\x1b\[K$`)
	if stdout := r.stdout.String(); strings.Contains(stdout, "conflicts/s") || strings.Contains(stdout, "\x1b") {
		t.Errorf("standard output has %q", stdout)
	}
}
