package cnf

import (
	"errors"
	"fmt"
)

const (
	// maxLiterals is the most literals that Read accepts, not counting closing zeros.
	maxLiterals = 1_500_000_000
	// maxWords is the size of the engine's clause arena in 32-bit words. Read
	// refuses a formula whose literals, plus 3 for each clause, exceed it.
	maxWords = 1 << 31

	clauseHeaderWords = 3
)

// ErrTooMany is the cause when a formula passes the limit on literals.
var ErrTooMany = errors.New("the formula has more literals than the limit")

type limits struct{ literals, words int }

func (l limits) check(literals, clauses int) error {
	switch {
	case literals > l.literals:
		return fmt.Errorf("%w of %d", ErrTooMany, l.literals)
	case literals+clauseHeaderWords*clauses > l.words:
		return fmt.Errorf("the formula is too large: its literals, plus %d for each clause, exceed the limit of %d",
			clauseHeaderWords, l.words)
	}
	return nil
}
