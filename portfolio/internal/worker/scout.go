package worker

import (
	"slices"

	"github.com/shoalsat/shoal/internal/cdcl"
	"github.com/shoalsat/shoal/internal/structure"
	"github.com/shoalsat/shoal/portfolio/internal/wire"
)

// appointScout has one of the subprocess's threads look for structure. It needs the lock.
func (w *worker) appointScout(started []*thread) {
	at := slices.IndexFunc(started, func(t *thread) bool { return t.solver.Learns() && !w.isMember(t) })
	if at >= 0 && w.setup.Structure != (structure.Kinds{}) && !slices.ContainsFunc(w.threads, func(t *thread) bool { return t.scouts }) {
		started[at].scouts = true
	}
}

func (w *worker) scout(t *thread, query *wire.Solve) error {
	finding := t.scout.Step(t.solver.Progress().Ticks)
	if finding == nil {
		return nil
	}
	if finding.Summary != "" {
		w.send(&wire.Notice{Kind: wire.NoteOnce, Text: finding.Kind + ": " + finding.Summary})
	}
	if finding.Status != cdcl.Unknown {
		if w.endSearch(t, query, finding.Status) {
			w.answer(&wire.Answer{Query: query.Query, Satisfiable: finding.Status == cdcl.Satisfiable, Configuration: finding.Kind, Model: finding.Model})
		}
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.findings = append(w.findings, finding)
	for _, other := range w.running() {
		if other.searching {
			other.solver.Pause()
		}
	}
	return nil
}

// spareQuota gives only what the engines can do without, and so never ends a thread.
type spareQuota struct{ *worker }

func (q spareQuota) Acquire(bytes int64) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.limit > 0 && bytes > (q.limit-q.held)/2 {
		return false
	}
	q.held += bytes
	return true
}

func (q spareQuota) Release(bytes int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.held -= bytes
	go returnGarbage(bytes)
}
