package cluster

import "sync"

// reporter calls the user's callbacks one at a time, and not after it is closed.
type reporter struct {
	mu         sync.Mutex
	onProgress func(Progress)
	onWarning  func(string)
	firstDrop  sync.Once
}

func (r *reporter) progress(progress Progress) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.onProgress != nil {
		r.onProgress(progress)
	}
}

func (r *reporter) warn(message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.onWarning != nil {
		r.onWarning(message)
	}
}

// drop warns of the first bad message only, as its cause is likely to last.
func (r *reporter) drop(err error) {
	r.firstDrop.Do(func() { r.warn("a message between nodes was dropped: " + err.Error()) })
}

func (r *reporter) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.onProgress, r.onWarning = nil, nil
}
