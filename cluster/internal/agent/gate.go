package agent

import (
	"context"

	"github.com/shoalsat/shoal/portfolio"
)

// gate holds a subprocess's clauses back until the proof logs of them are safe.
type gate struct {
	*portfolio.Supervisor
	agent *Agent
	held  []byte
	mark  int64
}

// Select gives clauses that miss their round to a later one.
func (g *gate) Select(ctx context.Context, limit int) (buffer []byte) {
	if g.held == nil {
		g.held, g.mark = g.Supervisor.Select(ctx, limit), -1
	}
	if spool := g.agent.spool.Load(); spool != nil && g.held != nil {
		if g.mark < 0 {
			g.mark = spool.Mark()
		}
		if spool.Await(ctx, g.mark) != nil {
			return nil
		}
	}
	buffer, g.held = g.held, nil
	return buffer
}

// Settle returns when all that has been logged is safe. Call it before passing on a refutation.
func (a *Agent) Settle(ctx context.Context) error {
	if spool := a.spool.Load(); spool != nil {
		return spool.Await(ctx, spool.Mark())
	}
	return nil
}

func (a *Agent) watchSpool() {
	select {
	case err := <-a.spool.Load().Failed():
		a.Suspend()
		a.fail(err)
	case <-a.open.Done():
	}
}
