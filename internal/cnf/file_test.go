package cnf

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestReadFileReportsProgress(t *testing.T) {
	text := sampleText + strings.Repeat("c\n", 2<<20)
	path := filepath.Join(t.TempDir(), "f.cnf")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var reports []int64
	formula, err := ReadFile(t.Context(), path, ReadOptions{Progress: func(done, total int64) {
		if reports = append(reports, done); total != int64(len(text)) {
			t.Errorf("total %d, want %d", total, len(text))
		}
	}})
	outcome{formula: formula, err: err}.wantFormula(t, sample)
	if len(reports) < 3 || !slices.IsSorted(reports) || reports[len(reports)-1] != int64(len(text)) {
		t.Errorf("progress %v of %d bytes", reports, len(text))
	}
}

func TestReadFileErrors(t *testing.T) {
	folder := t.TempDir()
	_, err := ReadFile(t.Context(), folder, ReadOptions{})
	outcome{err: err}.wantError(t, folder+": is a directory")

	_, err = ReadFile(t.Context(), filepath.Join(folder, "\x1b[2J"), ReadOptions{})
	if !errors.Is(err, fs.ErrNotExist) || strings.Contains(err.Error(), "\x1b") {
		t.Errorf("got %q", err)
	}
}

func TestDashIsStandardInput(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func(original *os.File) { os.Stdin = original; _ = r.Close() }(os.Stdin)
	os.Stdin = r
	must(w.WriteString(pack(t, "zstd", sampleText)))
	_ = w.Close()
	formula, err := ReadFile(t.Context(), "-", ReadOptions{})
	outcome{formula: formula, err: err}.wantFormula(t, sample)
}

// endless repeats a text for ever.
type endless struct {
	text   string
	offset int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.offset:])
	e.offset = (e.offset + n) % len(e.text)
	return n, nil
}

// Each input here never ends, so a missed cancellation hangs the test.
func TestCancelling(t *testing.T) {
	cancelled := func(t *testing.T, read func(context.Context) (*Formula, error)) {
		ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
		defer cancel()
		if formula, err := read(ctx); formula != nil || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, %v", formula, err)
		}
	}
	silent, writer := io.Pipe()
	defer func() { _ = writer.Close() }()
	for name, r := range map[string]io.Reader{
		"silent pipe":    io.MultiReader(strings.NewReader(sampleText), silent),
		"clauses":        &endless{text: strings.Repeat(sampleBody, 999)},
		"one comment":    &endless{text: strings.Repeat("c", 9999)},
		"empty archives": &endless{text: pack(t, "gzip", "")},
	} {
		t.Run(name, func(t *testing.T) {
			cancelled(t, func(ctx context.Context) (*Formula, error) { return Read(ctx, name, r, ReadOptions{}) })
		})
	}
	t.Run("FIFO without a writer", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "fifo")
		if err := unix.Mkfifo(path, 0o600); err != nil {
			t.Fatal(err)
		}
		cancelled(t, func(ctx context.Context) (*Formula, error) { return ReadFile(ctx, path, ReadOptions{}) })
		_ = must(os.OpenFile(path, os.O_WRONLY, 0)).Close() // ends the abandoned open
	})
}
