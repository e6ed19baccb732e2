package worker

import (
	"errors"
	"runtime"
	"sync/atomic"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/internal/cdcl"
	"github.com/shoalsat/shoal/portfolio/internal/memfile"
	"github.com/shoalsat/shoal/portfolio/internal/wire"
)

// spareProcs lets the command loop and the reports run without waiting for the
// scheduler to preempt an engine.
const spareProcs = 2

// ballastPerThread is about how much garbage an engine may make between two
// collections, each of which stops all engines twice.
const ballastPerThread = 4 << 20

// source is what the threads start from.
type source struct {
	formula, snapshot []int32
	// heir carries the snapshot's scores and phases on to the next one.
	heir *thread
	// readers counts the threads that have yet to read the snapshot.
	readers atomic.Int64
}

func (w *worker) load(command *wire.Load) (err error) {
	if w.store != nil {
		return errors.New("a second formula came")
	}
	from := new(source)
	from.readers.Store(int64(len(command.Threads)))
	if from.formula, err = w.receiveWords(); err == nil && command.Resume {
		from.snapshot, err = w.receiveWords()
	}
	if err != nil {
		return err
	}

	w.ballast = make([]byte, len(command.Threads)*ballastPerThread)
	store := clauseshare.NewStore(command.Sharing, len(command.Threads))
	threads := make([]*thread, len(command.Threads))
	for i, setup := range command.Threads {
		config := cdcl.Config{Options: cdcl.DefaultOptions(), Seed: setup.Seed, Quota: &w.quota}
		config.Options.ExportLength = command.ExportLength
		for _, option := range setup.Options {
			if err := config.Options.Set(option.Name, option.Value); err != nil {
				return err
			}
		}
		if command.Sharing.Enabled {
			config.Exchange = store.Port(i)
		}
		threads[i] = &thread{name: setup.Name, solver: cdcl.New(config)}
	}

	from.heir = chooseKeeper(threads)

	runtime.GOMAXPROCS(len(threads) + spareProcs)
	w.redirect(func() { w.store, w.threads, w.alive = store, threads, len(threads) })
	for _, t := range threads {
		go w.runThread(t, from)
	}
	return nil
}

func (w *worker) receiveWords() ([]int32, error) {
	file, err := memfile.Receive(w.connection.Files)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return memfile.Map(file)
}

// fill gives a thread the snapshot or, failing that, the formula.
func (w *worker) fill(t *thread, from *source) error {
	if from.snapshot == nil {
		return t.solver.AddClauses(from.formula)
	}
	err := t.solver.Resume(from.snapshot, t == from.heir)
	wasLast := from.readers.Add(-1) == 0
	if wasLast {
		_ = memfile.Unmap(from.snapshot) // At worst it stays mapped.
	}
	if !errors.Is(err, cdcl.ErrBadSnapshot) {
		return err
	}
	if wasLast {
		w.warn("%v; starting from the formula", err)
	}
	return t.solver.AddClauses(from.formula)
}
