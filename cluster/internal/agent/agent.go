// Package agent runs a host's share of a job: its nodes, each with one solver
// subprocess and one place in the job's tree.
package agent

import (
	"context"
	"errors"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/relay"
	"github.com/shoalsat/shoal/portfolio"
)

// largeCopy is the number of words from which a copy on the heap is worth a collection.
const largeCopy = 1 << 19

// Config is what an Agent is made from.
type Config struct {
	// Threads may be 0 for a host that only follows the rounds.
	Threads           int
	ThreadsPerProcess int
	// Warn is told of trouble that the agent survives, from any goroutine.
	Warn func(message string)
	// Drop is told of malformed messages, from any goroutine.
	Drop func(error)
}

// Work is what an agent searches on.
type Work struct {
	// Formula must stay open until the agent is closed.
	Formula     *portfolio.Formula
	Portfolio   *portfolio.Portfolio
	Seed        uint64
	FirstThread int
	// Alone says that no other host will take part.
	Alone bool
	// State and History, if set, are the progress so far.
	State   *parcel.Parcel
	History [][]byte
}

// Agent is a host's nodes. Call Search, then give the Relay its seats, and in the
// end call Close.
type Agent struct {
	Relay *relay.Relay

	config      Config
	supervisors []*portfolio.Supervisor
	answers     chan protocol.Answer
	failures    chan error
	answered    atomic.Bool
	working     atomic.Int64 // nodes that have not run out of memory

	saving sync.Mutex
	state  atomic.Pointer[parcel.Parcel]

	open  context.Context
	stop  context.CancelFunc
	group sync.WaitGroup
}

// Start starts idle subprocesses, with the threads spread evenly over them.
func Start(ctx context.Context, config Config) (*Agent, error) {
	count := (config.Threads + config.ThreadsPerProcess - 1) / config.ThreadsPerProcess
	a := &Agent{config: config, answers: make(chan protocol.Answer, 1), failures: make(chan error, count)}
	a.open, a.stop = context.WithCancel(context.Background())
	a.working.Store(int64(count))
	// A subprocess may crash before the others have started.
	ready := make(chan struct{})
	var members []relay.Member
	var err error
	for index := 0; index < count && err == nil; index++ {
		var supervisor *portfolio.Supervisor
		supervisor, err = portfolio.Start(portfolio.Hooks{
			History:  func() [][]byte { <-ready; return a.Relay.HistoryForRestart(index) },
			Snapshot: a.snapshotForRestart,
			Warn:     config.Warn,
		})
		if err == nil {
			a.supervisors = append(a.supervisors, supervisor)
			members = append(members, relay.Member{Solver: supervisor, Threads: a.firstThread(index+1, count) - a.firstThread(index, count)})
			err = ctx.Err()
		}
	}
	a.Relay = relay.New(members, config.Drop)
	close(ready)
	if err != nil {
		a.Close()
		return nil, err
	}
	return a, nil
}

func (a *Agent) firstThread(node, nodes int) int { return node * a.config.Threads / nodes }

// Search sets every thread to work. If ctx ends first, it has done nothing.
func (a *Agent) Search(ctx context.Context, work Work) error {
	snapshot, err := unpack(ctx, work.State)
	if err != nil {
		return err
	}
	if snapshot != nil {
		defer snapshot.Close()
	}
	a.state.Store(work.State)
	a.Relay.Remember(work.History)
	for index, s := range a.supervisors {
		first, end := a.firstThread(index, len(a.supervisors)), a.firstThread(index+1, len(a.supervisors))
		err := s.Load(portfolio.Job{
			Formula: work.Formula, Portfolio: work.Portfolio, Snapshot: snapshot, Seed: work.Seed,
			FirstThread: work.FirstThread + first, Threads: end - first, Alone: work.Alone && a.config.Threads == 1,
		})
		if err != nil {
			return err
		}
		for _, buffer := range work.History {
			s.Warm(buffer)
		}
		if err := s.Solve(nil); err != nil {
			return err
		}
		a.group.Go(func() { a.awaitAnswer(s) })
	}
	// The heap's copies of formula and state are garbage now, but this process
	// allocates so little that they would stay for minutes.
	if len(work.Formula.Literals()) >= largeCopy {
		go debug.FreeOSMemory()
	}
	return nil
}

// Answers delivers the first answer. The search then pauses.
func (a *Agent) Answers() <-chan protocol.Answer { return a.answers }

// Failures delivers errors after which the agent should be closed. It delivers
// portfolio.ErrOutOfMemory only when that has happened to every node.
func (a *Agent) Failures() <-chan error { return a.failures }

func (a *Agent) awaitAnswer(s *portfolio.Supervisor) {
	var answer portfolio.Answer
	select {
	case <-a.open.Done():
		return
	case answer = <-s.Answers():
	}
	switch {
	case errors.Is(answer.Err, portfolio.ErrOutOfMemory) && a.working.Add(-1) > 0:
		a.config.Warn("a solver subprocess ran out of memory; the others go on")
	case answer.Err != nil:
		a.failures <- answer.Err
	case answer.Status == portfolio.Unknown:
		a.failures <- errors.New("a solver subprocess stopped without an answer")
	case a.answered.CompareAndSwap(false, true):
		a.answers <- protocol.Answer{Satisfiable: answer.Status == portfolio.Satisfiable, Model: answer.Model, Configuration: answer.Configuration}
		a.Suspend()
	}
}

// Suspend pauses the search, and cuts simplifiers short.
func (a *Agent) Suspend() {
	for _, s := range a.supervisors {
		s.Suspend()
	}
}

// Resume undoes Suspend, unless there is an answer.
func (a *Agent) Resume() {
	for _, s := range a.supervisors {
		if !a.answered.Load() {
			s.Resume()
		}
	}
}

// StopSolvers kills all subprocesses at once, and returns when they are gone.
func (a *Agent) StopSolvers() {
	a.stop()
	a.Relay.Stop()
	for _, s := range a.supervisors {
		a.group.Go(s.Close)
	}
	a.group.Wait()
}

// Close stops the solvers and waits for the relay, so close its connection first.
func (a *Agent) Close() {
	a.StopSolvers()
	a.Relay.Close()
}
