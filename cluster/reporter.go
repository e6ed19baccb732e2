package cluster

import (
	"sync"
	"sync/atomic"
)

// reporter calls the user's callbacks one at a time, and not after it is closed.
type reporter struct {
	onProgress        func(Progress)
	onNote, onWarning func(string)
	dropped           atomic.Uint64

	mu     sync.Mutex
	closed bool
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

// drop counts a bad message. It warns of the first only, as its cause is likely to last.
func (r *reporter) drop(err error) {
	if r.dropped.Add(1) == 1 {
		r.warn("a message was dropped: " + err.Error())
	}
}

func (r *reporter) close() { r.call(func() { r.closed = true }) }
