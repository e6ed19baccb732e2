package cnf

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
)

// ReadOptions adjusts how a formula is read.
type ReadOptions struct {
	// Strict turns every warning into an error.
	Strict bool
	// Warn, if set, receives each warning as "file:line: cause".
	Warn func(message string)
	// Progress, if set, receives the input bytes read; total is 0 if unknown.
	Progress func(done, total int64)
}

// ReadFile reads the formula at path; "-" is standard input.
func ReadFile(ctx context.Context, path string, o ReadOptions) (*Formula, error) {
	if path == "-" {
		return Read(ctx, "<stdin>", os.Stdin, o)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(ctx, path, file, o)
}

// Read parses DIMACS CNF from r.
func Read(ctx context.Context, name string, r io.Reader, _ ReadOptions) (*Formula, error) {
	text, err := Unpack(r)
	if err != nil {
		return nil, err
	}
	defer text.Close()
	f, lines := &Formula{}, bufio.NewScanner(text)
	lines.Buffer(nil, 1<<30)
	var clause []int32
	for line := 1; lines.Scan() && ctx.Err() == nil; line++ {
		words := strings.Fields(lines.Text())
		if len(words) == 4 && words[0] == "p" {
			f.Variables, _ = strconv.Atoi(words[2])
			continue
		}
		for _, word := range words {
			if word[0] == 'c' {
				break
			}
			if word == "%" {
				return f, nil
			}
			literal, err := strconv.ParseInt(word, 10, 29)
			if err != nil {
				return nil, fmt.Errorf("%s:%d: %w", name, line, err)
			}
			if clause = append(clause, int32(literal)); literal == 0 {
				f.Add(clause[:len(clause)-1]...)
				clause = clause[:0]
			}
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return f, lines.Err()
}
