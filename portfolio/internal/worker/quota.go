package worker

import "sync/atomic"

// quota is the memory allowance that a subprocess's engines share.
type quota struct {
	limit atomic.Int64 // 0 is no limit
	used  atomic.Int64
}

func (q *quota) Acquire(bytes int64) bool {
	for {
		used, limit := q.used.Load(), q.limit.Load()
		if limit > 0 && used+bytes > limit {
			return false
		}
		if q.used.CompareAndSwap(used, used+bytes) {
			return true
		}
	}
}

func (q *quota) Release(bytes int64) { q.used.Add(-bytes) }
