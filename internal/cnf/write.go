package cnf

import (
	"fmt"
	"io"
	"strconv"
)

// Write writes the formula as plain DIMACS, one clause a line.
func Write(w io.Writer, f *Formula) error {
	const flushAt = 64 << 10
	text := fmt.Appendf(nil, "p cnf %d %d\n", f.Variables, f.Clauses)
	for _, literal := range f.Literals {
		if literal == 0 {
			text = append(text, "0\n"...)
		} else {
			text = append(strconv.AppendInt(text, int64(literal), 10), ' ')
		}
		if len(text) >= flushAt {
			if _, err := w.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
	}
	_, err := w.Write(text)
	return err
}
