package assemble

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/shoalsat/shoal/internal/mem"
	"github.com/shoalsat/shoal/internal/proof/journal"
)

// A hint is a clause's name, shifted to make room for these.
const (
	lastUse   = 1 // set by trim
	candidate = 2 // the hints up to the next such are for the resolvent with this clause
	hintShift = 2
	maxName   = 1<<(32-hintShift) - 1
)

type step struct {
	journal.Record
	position
	shared *sharedClause
}

type replayer struct {
	*cursor
	assembly *assembly
	steps    []step
	// store is nil until a clause of this log is needed.
	store *store
	hints []uint32
}

// readBlock lists a block's records as far as the order covers them.
func (r *replayer) readBlock(ctx context.Context, block int) error {
	if err := errors.Join(ctx.Err(), r.reader.Load(r.stream, r.blocks[block])); err != nil {
		return err
	}
	r.steps = r.steps[:0]
	for at := r.starts[block]; r.reader.More() && at.records < r.records; {
		record, err := r.reader.Next()
		var shared *sharedClause
		if err == nil && brings(record.Kind) {
			var clause []int32
			clause, err = r.clause(record)
			shared = r.assembly.shared.find(keyOf(clause))
		}
		if err != nil {
			return err
		}
		at = r.step(at, shared)
		r.steps = append(r.steps, step{record, at, shared})
	}
	return nil
}

func (a *assembly) replay(ctx context.Context, l *log, blockShare int64) (err error) {
	r := &replayer{cursor: a.cursorOn(l), assembly: a}
	defer func() {
		cause := recover()
		if refused, ok := cause.(mem.Refused); ok {
			err = fmt.Errorf("the system refused %d bytes of memory", refused.Bytes)
		} else if cause != nil {
			panic(cause)
		}
		r.store.close()
	}()
	for block := range slices.Backward(l.starts) {
		if err := r.readBlock(ctx, block); err != nil {
			return err
		}
		for _, s := range slices.Backward(r.steps) {
			if err := r.undo(ctx, s); err != nil {
				return err
			}
		}
		a.Done.Add(blockShare)
	}
	if a.names.Load() > maxName {
		return fmt.Errorf("the proof would have more than %d clauses", maxName)
	}
	return l.lemmas.flush(&a.scratch)
}

func (r *replayer) undo(ctx context.Context, s step) error {
	produced := s.shared != nil && r.produces(s.shared, s.time)
	if s.shared != nil && !produced {
		defer r.assembly.pass(s.shared)
	}
	var name uint32
	if r.refutes && s.records == r.records {
		name = r.assembly.names.Add(1)
	} else if produced && r.awaitImporters(ctx, s.shared) {
		name = r.assembly.nameOfShared(s.shared)
	}
	if s.Kind == journal.Inherit || r.store == nil && name == 0 {
		return nil
	}
	clause, err := r.clause(s.Record)
	switch {
	case err != nil:
		return err
	case r.store == nil:
		if err := r.load(ctx, s.records-1); err != nil {
			return err
		}
	case s.Kind == journal.Delete:
		r.store.undelete(clause)
	default:
		if own := r.store.withdraw(clause); own > r.assembly.inputs.count()+uint32(len(r.assembly.shared.slots)) {
			name = own
		}
	}
	if name == 0 {
		return nil
	}
	if !r.justify(clause, s.Kind) {
		return fmt.Errorf("step %d of proof log %x, %v, does not follow from those before", s.records, r.id, clause)
	}
	return errors.Join(ctx.Err(), r.lemmas.add(&r.assembly.scratch, s.time, name, clause, r.hints))
}

// load builds the clauses as they were after the first records.
func (r *replayer) load(ctx context.Context, records uint64) error {
	a := r.assembly
	r.store = newStore(a.Variables, a.variables, a.name)
	for id := uint32(1); id <= a.inputs.count(); id++ {
		r.store.add(a.inputs.clause(id))
	}
	changes := func(kind journal.Kind) bool { return kind != journal.Inherit }
	err := a.cursorOn(r.log).each(ctx, records, changes, func(kind journal.Kind, clause []int32) error {
		if kind != journal.Delete {
			r.store.add(clause)
		} else if !r.store.delete(clause) {
			return fmt.Errorf("proof log %x deletes %v, which it does not have", r.id, clause)
		}
		return nil
	})
	r.store.startWatching()
	return err
}

func (r *replayer) justify(clause []int32, kind journal.Kind) (ok bool) {
	if kind == journal.AddRAT {
		r.hints, ok = r.store.resolveAll(r.hints[:0], clause)
	} else {
		r.hints, ok = r.store.derive(r.hints[:0], r.store.internalize(clause))
	}
	return ok
}

// name is called when a log first needs a clause that it holds.
func (a *assembly) name(clause []int32) uint32 {
	k := keyOf(clause)
	if id := a.inputs.find(k); id != 0 {
		return id
	}
	shared := a.shared.find(k)
	if shared == nil {
		return a.names.Add(1)
	}
	shared.needed.Store(true)
	a.alert(shared)
	return a.nameOfShared(shared)
}

func (a *assembly) nameOfShared(shared *sharedClause) uint32 {
	return a.inputs.count() + 1 + a.shared.slot(shared.key)
}

// pass says that a replay is past a step that brought it the clause.
func (a *assembly) pass(shared *sharedClause) {
	if shared.remaining.Add(-1); shared.waiting.Add(-1) == 0 {
		a.alert(shared)
	}
}

func (a *assembly) alert(shared *sharedClause) {
	if producer := a.logs[shared.producer]; producer.awaited.Load() == shared {
		select {
		case producer.wake <- struct{}{}:
		default:
		}
	}
}

// awaitImporters reports whether the clause is needed, or may be by a later batch. It cannot
// wait for ever, since it waits only for steps with a later time.
func (l *log) awaitImporters(ctx context.Context, shared *sharedClause) bool {
	l.awaited.Store(shared)
	for !shared.needed.Load() && shared.waiting.Load() > 0 && ctx.Err() == nil {
		select {
		case <-l.wake:
		case <-ctx.Done():
		}
	}
	return shared.needed.Load() || shared.remaining.Load() > 0
}
