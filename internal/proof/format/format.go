// Package format reads and writes LRAT and DRAT proofs, as text or in binary.
//
// In binary, a step is the byte a or d and then its numbers: each n as the varint of
// 2n, or of 1-2n if it is negative.
package format

import (
	"bytes"
	"encoding/binary"
	"io"
	"strconv"
)

// Format is one of the four.
type Format struct{ DRAT, Text bool }

func (f Format) String() string {
	return map[bool]string{false: "binary ", true: "text "}[f.Text] + map[bool]string{false: "LRAT", true: "DRAT"}[f.DRAT]
}

// Step adds a clause, or deletes some. DRAT has no ids: it deletes the clause. LRAT
// deletes the clauses that the hints name.
type Step struct {
	Deletes bool
	ID      int64
	Clause  []int32
	Hints   []int64
}

const flushAt = 256 << 10

// Writer keeps its first error for Flush.
type Writer struct {
	format Format
	stream io.Writer
	buffer []byte
	err    error
}

// NewWriter returns a writer that buffers.
func NewWriter(stream io.Writer, format Format) *Writer {
	return &Writer{format: format, stream: stream}
}

// Write ignores what the format does not have. An LRAT deletion has the id of the latest clause.
func (w *Writer) Write(step Step) {
	kind, b := byte('a'), w.buffer
	if step.Deletes {
		kind = 'd'
	}
	if !w.format.Text {
		b = append(b, kind)
	}
	if !w.format.DRAT && (w.format.Text || !step.Deletes) {
		b = w.number(b, step.ID)
	}
	if w.format.Text && step.Deletes {
		b = append(b, "d "...)
	}
	if w.format.DRAT || !step.Deletes {
		for _, literal := range step.Clause {
			b = w.number(b, int64(literal))
		}
		b = w.number(b, 0)
	}
	if !w.format.DRAT {
		for _, hint := range step.Hints {
			b = w.number(b, hint)
		}
		b = w.number(b, 0)
	}
	if w.format.Text {
		b[len(b)-1] = '\n'
	}
	if w.buffer = b; len(b) >= flushAt {
		w.err = w.Flush()
	}
}

func (w *Writer) number(b []byte, n int64) []byte {
	if w.format.Text {
		return append(strconv.AppendInt(b, n, 10), ' ')
	}
	if n < 0 {
		return binary.AppendUvarint(b, uint64(1-2*n))
	}
	return binary.AppendUvarint(b, uint64(2*n))
}

// Err is the first error so far.
func (w *Writer) Err() error { return w.err }

// Flush writes the rest.
func (w *Writer) Flush() error {
	if w.err == nil {
		_, w.err = w.stream.Write(w.buffer)
	}
	w.buffer = w.buffer[:0]
	return w.err
}

// Detect tells a proof's format by its start, which is all of it if whole is set. The
// formula's number of clauses helps with a tiny one.
func Detect(start []byte, whole bool, clauses int) Format {
	if bytes.IndexByte(start, 0) < 0 && (len(start) == 0 || start[0] != 'a') {
		return Format{Text: true, DRAT: !isTextLRAT(start)}
	}
	// Read as DRAT, the hints of LRAT would be steps without an a or a d.
	for step := range bytes.SplitSeq(bytes.TrimSuffix(start, []byte{0}), []byte{0}) {
		if len(step) == 0 || step[0] != 'a' && step[0] != 'd' {
			return Format{}
		}
	}
	reader, last := NewReader(bytes.NewReader(start), Format{}), int64(clauses)
	for whole {
		step, err := reader.Next()
		if err != nil || !step.Deletes && step.ID <= last {
			break
		}
		if last = max(last, step.ID); !step.Deletes && len(step.Clause) == 0 {
			return Format{}
		}
	}
	return Format{DRAT: true}
}

// OnlyDeletes reports whether a proof starts with nothing but binary deletions, which
// look the same in both formats.
func OnlyDeletes(start []byte) bool {
	for step := range bytes.SplitSeq(bytes.TrimSuffix(start, []byte{0}), []byte{0}) {
		if len(step) == 0 || step[0] != 'd' {
			return false
		}
	}
	return !bytes.HasPrefix(start, []byte("d ")) || bytes.IndexByte(start, 0) >= 0
}

// isTextLRAT looks at the first step: only in LRAT does anything come before a d or after a 0.
func isTextLRAT(start []byte) bool {
	for line := range bytes.Lines(bytes.TrimPrefix(start, []byte(byteOrderMark))) {
		words := bytes.Fields(line)
		if len(words) == 0 || words[0][0] == 'c' {
			continue
		}
		zeros := 0
		for _, word := range words {
			if string(word) == "0" {
				zeros++
			}
		}
		return string(words[0]) != "d" && (zeros == 2 || len(words) > 1 && string(words[1]) == "d")
	}
	return false
}
