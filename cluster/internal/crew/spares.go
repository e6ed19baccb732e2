package crew

import (
	"context"
	"sync"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/agent"
)

const (
	spareCount = 2
	// restockPause keeps a subprocess's start from slowing that of the job before it.
	restockPause = 15 * time.Millisecond
)

// spares are idle subprocesses, since starting one takes longer than all else before a search.
type spares struct {
	config   agent.Config
	ready    chan *agent.Agent
	stop     context.CancelFunc
	stocking sync.WaitGroup
}

func startSpares(host agent.Config) *spares {
	s := &spares{config: host, ready: make(chan *agent.Agent)}
	s.config.Threads = min(host.Threads, host.ThreadsPerProcess)
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	for range spareCount {
		s.stocking.Go(func() { s.stock(ctx) })
	}
	return s
}

// stock holds one spare until it is taken. If none will start, take finds out why.
func (s *spares) stock(ctx context.Context) {
	for pause := restockPause; ctx.Err() == nil; pause = restockPause {
		if a, err := agent.Start(ctx, s.config); err != nil {
			pause = time.Second
		} else {
			select {
			case s.ready <- a:
			case <-ctx.Done():
				a.Close()
			}
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

func (s *spares) take(ctx context.Context) (*agent.Agent, error) {
	select {
	case a := <-s.ready:
		return a, nil
	default:
		return agent.Start(ctx, s.config)
	}
}

func (s *spares) close() {
	s.stop()
	s.stocking.Wait()
}
