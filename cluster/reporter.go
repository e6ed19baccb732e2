package cluster

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// reporter calls the user's callbacks one at a time, and not after it is closed.
type reporter struct {
	onProgress        func(Progress)
	onNote, onWarning func(string)
	dropped           atomic.Uint64

	mu        sync.Mutex
	closed    bool
	decisions []MemoryDecision
}

func (r *reporter) call(callback func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		callback()
	}
}

func tell[T Progress | string](r *reporter, callback func(T), news T) {
	if callback != nil {
		r.call(func() { callback(news) })
	}
}

func (r *reporter) progress(progress Progress) { tell(r, r.onProgress, progress) }
func (r *reporter) note(message string)        { tell(r, r.onNote, message) }
func (r *reporter) warn(message string)        { tell(r, r.onWarning, message) }

// decided logs what the memory guard did, and keeps the latest for the statistics.
func (r *reporter) decided(reason string) {
	const kept = 1000
	r.call(func() {
		r.decisions = append(r.decisions[max(len(r.decisions)+1-kept, 0):], MemoryDecision{time.Now(), reason})
	})
	r.note("memory: " + reason)
}

func (r *reporter) memoryDecisions() (decisions []MemoryDecision) {
	r.call(func() { decisions = slices.Clone(r.decisions) })
	return decisions
}

// takeDecisions returns the latest since the last call.
func (r *reporter) takeDecisions() (reasons []string) {
	const most = 20
	r.call(func() {
		for _, d := range r.decisions[max(len(r.decisions)-most, 0):] {
			reasons = append(reasons, d.Reason)
		}
		r.decisions = nil
	})
	return reasons
}

// drop counts a bad message. It warns of the first only, as its cause is likely to last.
func (r *reporter) drop(err error) {
	if r.dropped.Add(1) == 1 {
		r.warn("a message was dropped: " + err.Error())
	}
}

func (r *reporter) close() { r.call(func() { r.closed = true }) }
