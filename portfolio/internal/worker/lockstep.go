package worker

// In lockstep a thread's search depends on its own ticks alone. At fixed counts it offers its
// clauses, and takes those that all offered a round before, waiting if need be (Hamadi,
// Jabbour, Piette and Sais, JSAT 2011; Nabeshima and Inoue, SAT 2020).

import (
	"math"
	"time"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/internal/cdcl"
	"github.com/shoalsat/shoal/portfolio/internal/wire"
)

// tickTime is about what a tick takes.
const tickTime = 10 * time.Nanosecond

// stepper is a thread's state in lockstep. It has a store to itself.
type stepper struct {
	store      *clauseshare.Store
	roundTicks int64
	round      uint64
	waited     time.Duration
	// The worker's lock guards the rest. Reports read the counters here, since the store would
	// drop exports while another goroutine held its lock.
	taken    uint64 // merged buffers
	counters clauseshare.Counters
}

func newStepper(settings clauseshare.Settings) *stepper {
	return &stepper{store: clauseshare.NewStore(settings, 1), roundTicks: int64(settings.Period / tickTime)}
}

func (w *worker) stepOf(t *thread, progress cdcl.Progress) *wire.Stepped {
	if t.scouts {
		progress.Ticks += t.scout.Ticks()
	}
	return &wire.Stepped{
		Thread: t.slot, Waited: t.stepper.waited,
		Conflicts: progress.Conflicts, Propagations: progress.Propagations, Ticks: progress.Ticks,
	}
}

// step is the engine's clock.
func (w *worker) step(t *thread, progress cdcl.Progress) (next int64) {
	s := t.stepper
	for ; progress.Ticks >= int64(s.round+1)*s.roundTicks; s.round++ {
		step := w.stepOf(t, progress)
		step.Buffer = s.store.Select(w.setup.Sharing.LiteralsPerThread)
		if t.journal != nil {
			t.journal.Flush()
		}
		if w.send(step); s.round < wire.Lag {
			continue
		}
		merged, ok := w.awaitRelease(t)
		if !ok {
			return math.MaxInt64
		}
		bits, err := s.store.Filter(s.round, merged)
		if err == nil {
			err = s.store.Deliver(s.round, merged, bits)
		}
		if err != nil {
			panic(err) // A bug: it came from this program's own stores.
		}
	}
	return int64(s.round+1) * s.roundTicks
}

func (w *worker) awaitRelease(t *thread) (merged []byte, ok bool) {
	s, began, counters := t.stepper, time.Now(), t.stepper.store.Counters()
	w.mu.Lock()
	defer w.mu.Unlock()
	s.counters = counters
	for s.taken >= w.releases && !t.dismissed {
		w.changed.Wait()
	}
	merged, s.taken, s.waited = w.released[s.taken%uint64(len(w.released))], s.taken+1, s.waited+time.Since(began)
	return merged, !t.dismissed
}

// release may overwrite an old buffer: this round has the part of every thread, so each has
// taken all but the last few.
func (w *worker) release(merged []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.released[w.releases%uint64(len(w.released))] = merged
	w.releases++
	w.changed.Broadcast()
}
