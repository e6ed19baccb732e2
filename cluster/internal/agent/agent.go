// Package agent runs a host's share of a job: its nodes, each with one solver
// subprocess and one place in the job's tree.
package agent

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/portfolio"
)

// answerInterval is how often an answer is repeated, since NATS may lose it.
const answerInterval = time.Second

// Config is what an Agent is made from.
type Config struct {
	Threads           int
	ThreadsPerProcess int
	Seed              uint64
	Portfolio         *portfolio.Portfolio
	// Warn is told of trouble that the agent survives, from any goroutine.
	Warn func(message string)
	// Drop is told of malformed messages, from any goroutine.
	Drop func(error)
}

// Agent is a host's nodes. Call Search, then Join, and in the end Close.
type Agent struct {
	config   Config
	nodes    []*node
	failures chan error
	answered atomic.Bool
	working  atomic.Int64 // nodes that have not run out of memory
	stop     context.CancelFunc
	group    sync.WaitGroup
}

// Start starts idle subprocesses, with the threads spread evenly over them.
func Start(ctx context.Context, config Config) (*Agent, error) {
	count := (config.Threads + config.ThreadsPerProcess - 1) / config.ThreadsPerProcess
	a := &Agent{config: config, failures: make(chan error, count), stop: func() {}}
	a.working.Store(int64(count))
	for index := range count {
		first, end := index*config.Threads/count, (index+1)*config.Threads/count
		n := newNode(index, first, end-first, config.Drop)
		err := ctx.Err()
		if err == nil {
			n.supervisor, err = portfolio.Start(portfolio.Hooks{History: n.history, Warn: config.Warn})
		}
		if err != nil {
			a.Close()
			return nil, err
		}
		a.nodes = append(a.nodes, n)
	}
	return a, nil
}

// Search sets every thread to work. The formula must stay open until Close.
func (a *Agent) Search(formula *portfolio.Formula) error {
	for _, n := range a.nodes {
		err := n.supervisor.Load(portfolio.Job{
			Formula: formula, Portfolio: a.config.Portfolio, Seed: a.config.Seed,
			FirstThread: n.firstThread, Threads: n.threads, Alone: a.config.Threads == 1,
		})
		if err == nil {
			err = n.supervisor.Solve(nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Join makes the nodes the job's tree: rounds begin, and the first answer goes to
// the leader. It is apart from Search so that the search need not wait for the
// formula's tag.
func (a *Agent) Join(conn *nats.Conn, scope clauseshare.Scope) error {
	err := protocol.Subscribe(conn, protocol.RoundSubject(scope.Job), func(m clauseshare.Message) {
		for _, n := range a.nodes {
			n.post(m)
		}
	}, a.config.Drop)
	if err != nil {
		return err
	}
	for _, n := range a.nodes {
		if err := n.join(conn, scope, a.config.Portfolio.Sharing, len(a.nodes)); err != nil {
			return err
		}
	}
	var ctx context.Context
	ctx, a.stop = context.WithCancel(context.Background())
	for _, n := range a.nodes {
		a.group.Go(func() { n.runRounds(ctx) })
		a.group.Go(func() { a.awaitAnswer(ctx, conn, scope, n) })
	}
	return nil
}

// Failures delivers errors after which the agent should be closed. It delivers
// portfolio.ErrOutOfMemory only when that has happened to every node.
func (a *Agent) Failures() <-chan error { return a.failures }

func (a *Agent) awaitAnswer(ctx context.Context, conn *nats.Conn, scope clauseshare.Scope, n *node) {
	var answer portfolio.Answer
	select {
	case <-ctx.Done():
		return
	case answer = <-n.supervisor.Answers():
	}
	switch {
	case errors.Is(answer.Err, portfolio.ErrOutOfMemory) && a.working.Add(-1) > 0:
		a.config.Warn("a solver subprocess ran out of memory; the others go on")
	case answer.Err != nil:
		a.failures <- answer.Err
	case answer.Status == portfolio.Unknown:
		a.failures <- errors.New("a solver subprocess stopped without an answer")
	case a.answered.CompareAndSwap(false, true):
		a.repeatAnswer(ctx, conn, scope, n.index, protocol.Answer{
			Satisfiable: answer.Status == portfolio.Satisfiable, Model: answer.Model, Configuration: answer.Configuration,
		})
	}
}

func (a *Agent) repeatAnswer(ctx context.Context, conn *nats.Conn, scope clauseshare.Scope, node int, answer protocol.Answer) {
	for {
		err := protocol.PublishAnswer(conn, scope, node, answer)
		if err != nil && !conn.IsReconnecting() {
			a.failures <- fmt.Errorf("sending the answer: %w", err)
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(answerInterval):
		}
	}
}

// Totals sum up an agent's nodes.
type Totals struct {
	// Solvers has the fewest active variables of any node, and sums otherwise.
	Solvers portfolio.Progress
	// Rounds are the root's counters.
	Rounds clauseshare.RoundCounters
}

// Totals returns the latest totals. It also works after Close.
func (a *Agent) Totals() Totals {
	totals := Totals{Rounds: a.nodes[0].counters()}
	sum := &totals.Solvers
	for _, n := range a.nodes {
		p := n.supervisor.Progress()
		sum.Conflicts += p.Conflicts
		sum.Propagations += p.Propagations
		sum.Sharing.Exported += p.Sharing.Exported
		sum.Sharing.Shared += p.Sharing.Shared
		sum.Sharing.Filtered += p.Sharing.Filtered
		sum.Sharing.Imported += p.Sharing.Imported
		sum.MemoryBytes += p.MemoryBytes
		sum.PeakMemoryBytes += p.PeakMemoryBytes
		sum.CPU += p.CPU
		sum.Overhead += p.Overhead
		sum.Restarts += p.Restarts
		if p.ActiveVariables > 0 && (sum.ActiveVariables == 0 || p.ActiveVariables < sum.ActiveVariables) {
			sum.ActiveVariables = p.ActiveVariables
		}
	}
	return totals
}

// Close kills all subprocesses at once, and returns when they are gone. It may be
// called again.
func (a *Agent) Close() {
	a.stop()
	for _, n := range a.nodes {
		a.group.Go(n.supervisor.Close)
	}
	a.group.Wait()
}
