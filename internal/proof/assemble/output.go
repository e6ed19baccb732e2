package assemble

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/shoalsat/shoal/internal/proof/format"
)

// output numbers the lemmas and writes them.
type output struct {
	*format.Writer
	drat   bool
	inputs *inputs
	// ids are by name, and 0 for an input that keeps its own.
	ids  []uint32
	last int64
	// clauses has the lemmas that are not deleted yet, since DRAT deletes by literals.
	clauses map[uint32][]int32
	step    format.Step
	spent   []int64
}

var errOutOfOrder = errors.New("a clause of the proof would be used before it is derived")

func (a *assembly) write(ctx context.Context, used nameSet, total int, writer *format.Writer) (err error) {
	o := &output{Writer: writer, drat: a.Format.DRAT, inputs: a.inputs, last: int64(a.inputs.count()), clauses: map[uint32][]int32{}}
	if o.ids, err = table[uint32](&a.scratch, int(a.names.Load())+1); err != nil {
		return err
	}
	o.prepareInputs(used)
	a.Done.Store(Whole - writeShare)
	err = a.merge(ctx, true, func(l lemma) error {
		if !used.has(l.name()) {
			return nil
		}
		a.Done.Add(writeShare / int64(total))
		return o.add(l)
	})
	return cmp.Or(err, o.Flush())
}

// prepareInputs deletes those that are not used. One that repeats a literal is derived
// again without, since some checkers would count the literal twice.
func (o *output) prepareInputs(used nameSet) {
	const perStep = 1000
	for id := uint32(1); id <= o.inputs.count(); id++ {
		clause := o.inputs.clause(id)
		if set := distinct(clause); !used.has(id) {
			o.delete(id)
		} else if len(set) < len(clause) && !o.drat {
			o.last++
			o.Write(format.Step{ID: o.last, Clause: set, Hints: []int64{int64(id)}})
			o.delete(id)
			o.ids[id] = uint32(o.last)
		}
		if len(o.spent) >= perStep || id == o.inputs.count() {
			o.writeDeletions()
		}
	}
}

func (o *output) id(name uint32) int64 {
	if name <= o.inputs.count() {
		return int64(cmp.Or(o.ids[name], name))
	}
	return int64(o.ids[name])
}

// delete spares units in DRAT, where checkers would ignore that with a warning.
func (o *output) delete(name uint32) {
	if !o.drat {
		o.spent = append(o.spent, o.id(name))
		return
	}
	clause := o.clauses[name]
	if delete(o.clauses, name); name <= o.inputs.count() {
		clause = distinct(o.inputs.clause(name))
	}
	if len(clause) > 1 {
		o.Write(format.Step{Deletes: true, Clause: clause})
	}
}

func (o *output) writeDeletions() {
	if len(o.spent) > 0 {
		o.Write(format.Step{Deletes: true, ID: o.last, Hints: o.spent})
		o.spent = o.spent[:0]
	}
}

func (o *output) add(l lemma) error {
	o.last++
	step := &o.step
	step.ID, step.Clause, step.Hints = o.last, step.Clause[:0], step.Hints[:0]
	for _, literal := range l.literals() {
		step.Clause = append(step.Clause, int32(literal))
	}
	for _, hint := range l.hints() {
		id := o.id(hint >> hintShift)
		if id == 0 {
			return errOutOfOrder
		}
		step.Hints = append(step.Hints, id*(1-int64(hint&candidate)))
	}
	if len(step.Hints) > 0 && step.Hints[0] < 0 {
		step.Hints = sortCandidates(step.Hints)
	}
	o.Write(*step)
	if o.ids[l.name()] = uint32(o.last); o.drat {
		o.clauses[l.name()] = slices.Clone(step.Clause)
	}
	for _, hint := range l.hints() {
		if hint&lastUse != 0 && len(step.Clause) > 0 {
			o.delete(hint >> hintShift)
		}
	}
	o.writeDeletions()
	return o.Err()
}

// sortCandidates puts the groups of a RAT step in the order of their clauses, as checkers expect.
func sortCandidates(hints []int64) []int64 {
	var groups [][]int64
	for _, hint := range hints {
		if hint < 0 {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], hint)
	}
	slices.SortFunc(groups, func(a, b []int64) int { return cmp.Compare(b[0], a[0]) })
	return slices.Concat(groups...)
}
