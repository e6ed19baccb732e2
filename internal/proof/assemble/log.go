package assemble

import (
	"context"
	"io"
	"sync/atomic"

	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/proof/journal"
)

// log is one thread's.
type log struct {
	id     uint64
	number uint32
	stream journal.Stream
	blocks []journal.Block

	// Invented variables below inherited are the parent's. invented has the proof's number for each.
	parent              uint64
	inherited, numbered int32
	invented            []int32

	// The order covers this many records, of which the last has this time. starts has
	// the same two for the start of each block that it has reached.
	position
	starts []position
	// refutes says that the last of those records is the empty clause.
	refutes bool

	// awaited is the clause that the replay waits to hear of, through wake.
	awaited atomic.Pointer[sharedClause]
	wake    chan struct{}
	lemmas  tape
}

type position struct{ records, time uint64 }

// cursor goes through a log forwards.
type cursor struct {
	*log
	variables int32 // of the formula
	reader    journal.Reader
	// loaded counts the blocks.
	loaded int
	buffer []int32
}

func (a *assembly) cursorOn(l *log) *cursor { return &cursor{log: l, variables: int32(a.Variables)} }

// next returns io.EOF after the last record.
func (c *cursor) next(ctx context.Context) (journal.Record, error) {
	for !c.reader.More() {
		if c.loaded == len(c.blocks) {
			return journal.Record{}, io.EOF
		}
		if err := ctx.Err(); err != nil {
			return journal.Record{}, err
		}
		if err := c.reader.Load(c.stream, c.blocks[c.loaded]); err != nil {
			return journal.Record{}, err
		}
		c.loaded++
	}
	return c.reader.Next()
}

// clause returns a record's literals in the proof's numbering, valid until the next call.
func (c *cursor) clause(record journal.Record) ([]int32, error) {
	c.buffer = record.Literals(c.buffer)
	for i, literal := range c.buffer {
		variable := max(literal, -literal)
		if uint32(variable-1) < uint32(c.variables) {
			continue
		}
		number := uint32(variable - cnf.MaxVariable)
		if number == 0 || number >= uint32(len(c.invented)) {
			return nil, journal.ErrMalformed
		}
		c.buffer[i] = literal / variable * c.invented[number]
	}
	return c.buffer, nil
}

// each visits the first records that are of the wanted kinds, or all if there are fewer.
func (c *cursor) each(ctx context.Context, records uint64, wanted func(journal.Kind) bool, visit func(journal.Kind, []int32) error) error {
	for ; records > 0; records-- {
		record, err := c.next(ctx)
		if err == io.EOF { //nolint:errorlint // One from a read is an error.
			break
		}
		if err == nil && wanted(record.Kind) {
			var clause []int32
			if clause, err = c.clause(record); err == nil {
				err = visit(record.Kind, clause)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// brings is true of the kinds that put a clause into a log.
func brings(kind journal.Kind) bool { return kind <= journal.Import }
