package crew

import (
	"context"
	"fmt"
	"sync"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/configs"
	"github.com/shoalsat/shoal/portfolio"
)

// materials has each job's formula once, for as long as a solver of the host uses it.
type materials struct {
	mu    sync.Mutex
	byJob map[string]*material
}

type material struct {
	job    string
	users  int
	cancel context.CancelFunc
	// The rest is set when ready is closed.
	ready     chan struct{}
	formula   *portfolio.Formula
	portfolio *portfolio.Portfolio
	err       error
}

func (ms *materials) acquire(ctx context.Context, task protocol.Task, c *crew) (*material, error) {
	ms.mu.Lock()
	m := ms.byJob[task.Job]
	if m == nil {
		loading, cancel := context.WithCancel(context.WithoutCancel(ctx))
		m = &material{job: task.Job, cancel: cancel, ready: make(chan struct{})}
		if ms.byJob == nil {
			ms.byJob = map[string]*material{}
		}
		ms.byJob[task.Job] = m
		go func() {
			defer close(m.ready)
			if m.portfolio, m.err = c.fetchPortfolio(loading, task); m.err == nil {
				m.formula, m.err = c.fetchFormula(loading, task.Formula)
			}
		}()
	}
	m.users++
	ms.mu.Unlock()
	var err error
	select {
	case <-m.ready:
		err = m.err
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		ms.release(m)
		return nil, err
	}
	return m, nil
}

func (ms *materials) release(m *material) {
	ms.mu.Lock()
	m.users--
	last := m.users == 0
	if last {
		delete(ms.byJob, m.job)
	}
	ms.mu.Unlock()
	if !last {
		return
	}
	m.cancel()
	if <-m.ready; m.formula != nil {
		_ = m.formula.Close() // It was only read.
	}
}

func (c *crew) fetchPortfolio(ctx context.Context, task protocol.Task) (*portfolio.Portfolio, error) {
	if task.Portfolio.Name != "" {
		text, err := c.store.GetBytes(ctx, task.Portfolio)
		if err != nil {
			return nil, fmt.Errorf("the portfolio: %w", err)
		}
		return portfolio.Parse(text)
	}
	// Another name would be opened as a file of this host.
	if _, known := configs.Preset(task.Preset); !known && task.Preset != "" {
		return nil, fmt.Errorf("this Shoal has no preset %q", task.Preset)
	}
	return portfolio.Open(task.Preset)
}

func (c *crew) fetchFormula(ctx context.Context, file protocol.File) (*portfolio.Formula, error) {
	release, err := c.Agent.Guard.Claim(int(file.Words))
	if err != nil {
		return nil, err
	}
	defer release()
	literals, err := c.store.Words(ctx, file)
	if err != nil {
		return nil, fmt.Errorf("the formula: %w", err)
	}
	defer agent.ReleaseCopy(len(literals))
	return portfolio.NewFormula(literals)
}
