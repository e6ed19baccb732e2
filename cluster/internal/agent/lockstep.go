package agent

import (
	"sync"
	"time"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/portfolio"
)

// Reckoning is the work up to the end of a round in lockstep, or up to the answers in it.
// Only Waited differs between runs.
type Reckoning struct {
	Rounds, Conflicts, Propagations int64
	// Ticks are those along the critical path.
	Ticks  int64
	Waited time.Duration
}

// lockstep ends each round when all threads have had their part in it.
type lockstep struct {
	agent    *Agent
	settings clauseshare.Settings

	mu sync.Mutex
	// steps are by thread, from the first round that has not ended.
	steps [][]portfolio.Step
	path  criticalPath
	total Reckoning
	over  bool
}

func (l *lockstep) take(thread int, step portfolio.Step) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.steps[thread] = append(l.steps[thread], step)
	for _, waiting := range l.steps {
		if len(waiting) == 0 || l.over {
			return
		}
	}
	var buffers [][]byte
	var ticks []int64
	var answer *protocol.Answer
	l.total = Reckoning{Rounds: l.total.Rounds + 1}
	for thread, waiting := range l.steps {
		first := waiting[0]
		l.steps[thread], buffers, ticks = waiting[1:], append(buffers, first.Buffer), append(ticks, first.Ticks)
		l.total.Conflicts, l.total.Propagations, l.total.Waited = l.total.Conflicts+first.Conflicts, l.total.Propagations+first.Propagations, l.total.Waited+first.Waited
		if first.Answered && answer == nil {
			answer = &protocol.Answer{Satisfiable: first.Answer.Satisfiable, Model: first.Answer.Model, Configuration: first.Answer.Configuration}
		}
	}
	l.total.Ticks = l.path.endRound(ticks)
	if l.over = answer != nil; l.over {
		l.agent.conclude(1, *answer)
		return
	}
	merged, err := clauseshare.Merge(l.settings, buffers)
	if l.over = err != nil; l.over {
		l.agent.fail(err)
		return
	}
	for _, s := range l.agent.supervisors {
		s.Release(merged)
	}
}

func (l *lockstep) reckoning() Reckoning {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.total
}
