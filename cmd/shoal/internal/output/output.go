package output

import (
	"fmt"
	"io"
	"strconv"

	"github.com/shoalsat/shoal/cluster"
	"github.com/shoalsat/shoal/cmd/shoal/internal/text"
)

const (
	// modelWidth suits a terminal; the competition allows 4096.
	modelWidth = 80
	chunkSize  = 64 << 10
)

var statusLines = map[cluster.Status]string{
	cluster.Unknown:       "s UNKNOWN\n",
	cluster.Satisfiable:   "s SATISFIABLE\n",
	cluster.Unsatisfiable: "s UNSATISFIABLE\n",
}

// Writer writes whole lines. After an error it writes nothing more. It is not
// safe for concurrent use.
type Writer struct {
	stream  io.Writer
	quiet   bool
	onError func()
	err     error
}

// New returns a Writer that calls onError when a write first fails. A quiet one
// drops comments.
func New(stream io.Writer, quiet bool, onError func()) *Writer {
	return &Writer{stream: stream, quiet: quiet, onError: onError}
}

// Err returns the error of the write that failed, if one did.
func (w *Writer) Err() error { return w.err }

func (w *Writer) write(lines []byte) {
	if w.err != nil {
		return
	}
	if _, err := w.stream.Write(lines); err != nil {
		w.err = fmt.Errorf("standard output: %w", err)
		w.onError()
	}
}

// Comment writes one c line, whatever the arguments contain.
func (w *Writer) Comment(format string, arguments ...any) {
	if !w.quiet {
		w.write([]byte("c " + text.Escape(fmt.Sprintf(format, arguments...)) + "\n"))
	}
}

// Status writes the s line.
func (w *Writer) Status(status cluster.Status) {
	w.write([]byte(statusLines[status]))
}

// Model writes v lines that give a value to each variable from 1 to variables.
func (w *Writer) Model(model cluster.Model, variables int) {
	chunk := append(make([]byte, 0, chunkSize+2*modelWidth), 'v')
	lineStart := 0
	// Leaving room for the widest literal saves measuring each one.
	lineFull := modelWidth - len(" -"+strconv.Itoa(variables))
	for variable := 1; variable <= variables && w.err == nil; variable++ {
		chunk = append(chunk, ' ')
		if !model.Satisfies(int32(variable)) {
			chunk = append(chunk, '-')
		}
		chunk = strconv.AppendUint(chunk, uint64(variable), 10)
		if len(chunk)-lineStart <= lineFull {
			continue
		}
		chunk = append(chunk, '\n')
		if len(chunk) >= chunkSize {
			w.write(chunk)
			chunk = chunk[:0]
		}
		lineStart, chunk = len(chunk), append(chunk, 'v')
	}
	w.write(append(chunk, " 0\n"...))
}
