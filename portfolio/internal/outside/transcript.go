package outside

import (
	"bufio"
	"bytes"
	"io"
	"strconv"

	"github.com/shoalsat/shoal/internal/cdcl"
	"github.com/shoalsat/shoal/internal/cnf"
)

// transcript is what a program has printed, in the format of the SAT Competition.
type transcript struct {
	status cdcl.Status
	model  cnf.Model
	// lastLine is the start of the last one that is neither empty nor a comment.
	lastLine string
}

// read takes lines of any length, and leaves it to the model's check to find nonsense.
func (t *transcript) read(output io.Reader, variables int32) {
	const kept, longestLiteral = 200, 12
	lines := bufio.NewScanner(output)
	lines.Buffer(nil, 1<<20+longestLiteral*int(variables))
	t.model = make(cnf.Model, variables/8+1)
	contradicted := false
	for lines.Scan() {
		line := bytes.TrimSpace(lines.Bytes())
		if len(line) == 0 || line[0] == 'c' && (len(line) == 1 || line[1] == ' ') {
			continue
		}
		t.lastLine = string(line[:min(len(line), kept)])
		if status, ok := map[string]cdcl.Status{"s SATISFIABLE": cdcl.Satisfiable, "s UNSATISFIABLE": cdcl.Unsatisfiable}[t.lastLine]; ok {
			t.status, contradicted = status, contradicted || t.status != cdcl.Unknown && t.status != status
		}
		if line[0] != 'v' || len(line) > 1 && line[1] > ' ' {
			continue
		}
		for word := range bytes.FieldsSeq(line[1:]) {
			if literal, err := strconv.Atoi(string(word)); err == nil && 0 < literal && literal <= int(variables) {
				t.model.Set(int32(literal))
			}
		}
	}
	if contradicted || lines.Err() != nil {
		t.status = cdcl.Unknown
	}
	_, _ = io.Copy(io.Discard, output) // The program must not block.
}
