package worker

import (
	"errors"
	"runtime"

	"github.com/shoalsat/shoal/internal/cdcl"
	"github.com/shoalsat/shoal/portfolio/internal/wire"
)

// thread is one engine on its own thread of the operating system.
type thread struct {
	name   string
	solver *cdcl.Solver

	// The worker's mutex guards the rest.
	clock     threadClock
	added     int // batches taken so far
	searching bool
	// final holds the counters of a thread that has ended.
	final *cdcl.Progress
}

func (w *worker) runThread(t *thread) {
	// The lock gives the engine a CPU clock of its own, and keeps its caches warm.
	runtime.LockOSThread()
	w.mu.Lock()
	t.clock = currentThreadClock()
	w.mu.Unlock()

	var err error
	for err == nil {
		if batch, query := w.nextTask(t); query == nil {
			err = t.solver.AddClauses(batch)
		} else {
			err = w.search(t, query)
		}
	}
	w.retire(t, err)
	select {} // The clock can be read only while the thread exists.
}

// nextTask waits for clauses to add or a query to work on.
func (w *worker) nextTask(t *thread) (batch []int32, query *wire.Solve) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for {
		switch {
		case w.suspended:
		case t.added < len(w.batches):
			t.added++
			return w.batches[t.added-1], nil
		case w.query != nil:
			t.searching = true
			return nil, w.query
		}
		w.changed.Wait()
	}
}

// search works on a query until it is interrupted or has an answer, which it
// reports if it is the first.
func (w *worker) search(t *thread, query *wire.Solve) error {
	status, err := t.solver.Solve(query.Assumptions)

	w.mu.Lock()
	t.searching = false
	t.solver.ClearInterrupt()
	won := err == nil && status != cdcl.Unknown && w.query == query
	if won {
		w.query = nil
		w.interruptSearches()
	}
	w.mu.Unlock()
	if !won {
		return err
	}

	answer := &wire.Answer{Query: query.Query, Satisfiable: status == cdcl.Satisfiable, Configuration: t.name}
	if answer.Satisfiable {
		answer.Model = t.solver.Model()
	} else {
		answer.Core = t.solver.Core()
	}
	w.report()
	w.send(answer)
	return nil
}

// retire frees a thread's memory for the others. The last one to go reports the
// failure.
func (w *worker) retire(t *thread, cause error) {
	outOfMemory := errors.Is(cause, cdcl.ErrOutOfMemory)
	if !outOfMemory && !errors.Is(cause, cdcl.ErrTooLarge) {
		panic(cause) // A bug: a restart is the remedy.
	}
	w.mu.Lock()
	t.final = new(t.solver.Progress())
	w.alive--
	wasLast := w.alive == 0
	w.mu.Unlock()
	t.solver.Close()

	if !wasLast {
		w.warn("the thread with configuration %s has stopped: %v", t.name, cause)
		return
	}
	w.report()
	w.send(&wire.Failure{OutOfMemory: outOfMemory})
}
