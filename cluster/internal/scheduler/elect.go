// Package scheduler runs a service for as long as it holds the lease: it accepts jobs,
// gives hosts their orders, and checks and stores the results.
package scheduler

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/api"
	"github.com/shoalsat/shoal/cluster/internal/broker"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/store"
)

const (
	tickInterval = 25 * time.Millisecond
	// lastWrites is how long a scheduler that stops may take to store the progress.
	lastWrites = 5 * time.Second
	// slowStore is the wait after which the user is told that JetStream does not reply.
	slowStore = 10 * time.Second
)

var errLeaseLost = errors.New("the lease ran out")

// Config is what a scheduler runs with.
type Config struct {
	// Name is the service's, and Host this process's.
	Name, Host string
	Links      *broker.Links
	// Agent knows how much memory there is for a proof.
	Agent agent.Config
	// OwnBroker says that a lease from before the start is void.
	OwnBroker bool

	MaxFormulaBytes int64
	MaxQueue        int
	// Jobs that have ended are kept for KeepFor, but only the latest KeepJobs.
	KeepFor  time.Duration
	KeepJobs int
	// CheckpointEvery is 0 for the default, and SweepEvery is the time between searches for stray files.
	CheckpointEvery, SweepEvery time.Duration

	// Ready is called when this or another process schedules.
	Ready      func()
	Note, Warn func(message string)
	Drop       func(error)
}

// Run schedules whenever it has the lease, until ctx ends.
func Run(ctx context.Context, config Config) error {
	files := store.New(config.Links.Files, config.Name)
	slow := time.AfterFunc(slowStore, func() { config.Warn("still waiting for JetStream; on a NATS cluster it needs three servers") })
	err := files.Create(ctx)
	slow.Stop()
	for seize := config.OwnBroker; err == nil; seize = false {
		standBy := sync.OnceFunc(func() {
			config.Note("another serve schedules; standing by")
			config.Ready()
		})
		var lease *store.Lease
		if lease, err = store.New(config.Links.Control, config.Name).AwaitLease(ctx, config.Host+" "+protocol.NewJobID(), seize, standBy); err == nil {
			err = rule(ctx, config, files, lease)
		}
		if ctx.Err() == nil && (errors.Is(err, errLeaseLost) || errors.Is(err, store.ErrFenced)) {
			config.Warn("this serve no longer schedules: " + err.Error())
			err = nil
		}
	}
	if errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// rule is one term.
func rule(ctx context.Context, config Config, files *store.Store, lease *store.Lease) error {
	term, end := context.WithCancelCause(context.WithoutCancel(ctx))
	var keeping sync.WaitGroup
	defer keeping.Wait()
	defer end(nil)
	keeping.Go(func() { lease.Keep(term); end(errLeaseLost) })
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastWrites, func() { end(ctx.Err()) }) })()

	ledger, records, err := files.Open(term, config.Warn)
	if term.Err() != nil {
		return context.Cause(term)
	}
	if err != nil {
		return err
	}
	s := newScheduler(term, end, config, ledger, lease, records)
	config.Note(fmt.Sprintf("scheduling; the store has %d jobs", len(records)))
	defer api.Serve(config.Links.Files, config.Name, s.handle)()
	defer s.listenToHosts()()
	tidying, stopTidying := context.WithCancel(term)
	s.background.Go(func() { s.tidy(tidying) })
	config.Ready()

	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	for last := time.Now(); ctx.Err() == nil && term.Err() == nil; {
		now := <-ticker.C
		// After a long step it was this process that stood still.
		s.tick(min(now.Sub(last), protocol.BeatInterval))
		last = now
	}
	stopTidying()
	s.retire()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return context.Cause(term)
}
