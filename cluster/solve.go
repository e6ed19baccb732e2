package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/memguard"
	"github.com/shoalsat/shoal/portfolio"
)

const (
	defaultThreadsPerProcess = 4
	// idleShare says that subprocesses without threads may take a quarter of the memory.
	idleShare = 4
)

// Solve decides the formula that load returns. The broker and the solver
// subprocesses start while load runs. Solve copies the formula and does not change it.
//
// When ctx ends, Solve returns Unknown and no error, without waiting for load, the
// copy or a portfolio file. It does the same, after a warning, when not even
// one thread fits into memory. With a checkpoint folder it saves the progress first. An error
// from load is returned as it is.
func Solve(ctx context.Context, load func(context.Context) (*Formula, error), options Options) (Result, error) {
	reporter := &reporter{onProgress: options.Progress, onNote: options.Note, onWarning: options.Warn}
	defer reporter.close()
	config, err := agentConfig(options.Threads, options.ThreadsPerProcess, options.MemoryBytes, reporter)
	if err != nil {
		return Result{}, err
	}
	defer config.Guard.Close()
	if err := options.Network.validate(); err != nil {
		return Result{}, err
	}
	if options.CheckpointEvery < 0 {
		return Result{}, fmt.Errorf("the time between checkpoints must not be negative, but is %v", options.CheckpointEvery)
	}
	if options.Network.LeadOnly {
		config.Threads = 0
	}
	l := &leader{options: options, threads: config.Threads, reporter: reporter, meter: newMeter(config.Threads), refusals: make(chan error, 1)}
	var result Result
	if l.portfolio, err = openPortfolio(ctx, options.Portfolio); err == nil {
		config.Members, config.Note = l.portfolio.Members(), reporter.note
		result, err = l.solve(ctx, load, config)
	} else {
		result.Stats = l.stats()
	}
	switch {
	case errors.Is(err, portfolio.ErrOutOfMemory):
		reporter.warn(err.Error())
		err = nil
	case ctx.Err() != nil && errors.Is(err, ctx.Err()):
		err = nil
	}
	return result, err
}

func agentConfig(threads, threadsPerProcess int, memory int64, reporter *reporter) (agent.Config, error) {
	if threads < 0 || threads > protocol.MaxThreads {
		return agent.Config{}, fmt.Errorf("the number of threads must be from 1 to %d, not %d", protocol.MaxThreads, threads)
	}
	if threadsPerProcess < 0 {
		return agent.Config{}, fmt.Errorf("the number of threads per process must be at least 1, not %d", threadsPerProcess)
	}
	if memory < 0 {
		return agent.Config{}, fmt.Errorf("the memory limit must not be negative, but is %d", memory)
	}
	meter := memguard.NewMeter(memory, memguard.System{})
	config := agent.Config{
		Guard: agent.NewGuard(meter, reporter.decided),
		// NumCPU follows the affinity mask, and GOMAXPROCS a container's quota.
		Threads:           cmp.Or(threads, min(runtime.NumCPU(), runtime.GOMAXPROCS(0))),
		ThreadsPerProcess: min(cmp.Or(threadsPerProcess, defaultThreadsPerProcess), clauseshare.MaxThreads),
		Warn:              reporter.warn,
		Drop:              reporter.drop,
	}
	// Even idle subprocesses take memory.
	ceiling := meter.Ceiling()
	if most := max(ceiling/idleShare/memguard.ProcessOverhead, 1) * int64(config.ThreadsPerProcess); int64(config.Threads) > most {
		reporter.decided(fmt.Sprintf("%s allow subprocesses for only %d threads", memguard.Size(ceiling), most))
		config.Threads = int(most)
	}
	return config, nil
}

// openMembers takes "" for none, since the default preset has none.
func openMembers(ctx context.Context, nameOrPath string) (portfolio.Members, error) {
	p, err := openPortfolio(ctx, nameOrPath)
	switch {
	case err == nil:
		return p.Members(), nil
	case errors.Is(err, ctx.Err()):
		err = nil // The caller sees that next, and ends in order.
	}
	return portfolio.Members{}, err
}

// openPortfolio gives up when ctx ends, since the file may be a pipe that stays silent.
func openPortfolio(ctx context.Context, nameOrPath string) (*portfolio.Portfolio, error) {
	type opened struct {
		portfolio *portfolio.Portfolio
		err       error
	}
	done := make(chan opened, 1)
	go func() {
		p, err := portfolio.Open(nameOrPath)
		done <- opened{p, err}
	}()
	select {
	case result := <-done:
		return result.portfolio, result.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
