package wire

import "github.com/shoalsat/shoal/clauseshare/internal/table"

// Limits bound the result of a merge.
type Limits struct {
	// Units is the most unit clauses. They do not count as Literals.
	Units int
	// Literals is the most literals in longer clauses.
	Literals int
	// Bytes is the largest encoded size.
	Bytes int
}

// Merger merges batches, reusing its memory. The zero value is ready.
type Merger struct {
	seen table.Table[struct{}]
	next []int
}

// Merge replaces out with the best clauses of the sorted inputs. Of equal clauses
// it keeps the one with the lowest glue.
func (m *Merger) Merge(out *Batch, limits Limits, inputs ...*Batch) {
	out.Reset()
	m.seen.Clear()
	m.next = m.next[:0]
	for range inputs {
		m.next = append(m.next, 0)
	}
	limits.Bytes -= headerSize
	for {
		input, r := m.popBest(inputs)
		if input == nil {
			return
		}
		if r.length == 1 && limits.Units <= 0 {
			continue
		}
		// Equal clauses of different glue are not neighbours, hence the table.
		clause := input.clause(r)
		hash := table.Hash(clause)
		if m.seen.Find(clause, hash) != nil {
			continue
		}
		limits.Bytes -= LiteralSize * len(clause)
		if out.Len() == 0 || out.clauses[out.Len()-1].group() != r.group() {
			limits.Bytes -= groupHeaderSize
		}
		if len(clause) == 1 {
			limits.Units--
		} else {
			limits.Literals -= len(clause)
		}
		if limits.Literals < 0 || limits.Bytes < 0 {
			return
		}
		m.seen.Insert(clause, hash)
		out.Add(clause, int(r.glue))
	}
}

func (m *Merger) popBest(inputs []*Batch) (best *Batch, r reference) {
	chosen := 0
	for i, input := range inputs {
		if m.next[i] == input.Len() {
			continue
		}
		if head := input.clauses[m.next[i]]; best == nil || compare(input, head, best, r) < 0 {
			best, r, chosen = input, head, i
		}
	}
	if best != nil {
		m.next[chosen]++
	}
	return best, r
}
