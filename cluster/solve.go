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
	"github.com/shoalsat/shoal/portfolio"
)

const defaultThreadsPerProcess = 4

// Solve decides the formula that load returns. The broker and the solver
// subprocesses start while load runs. Solve copies the formula and does not change it.
//
// When ctx ends, Solve returns Unknown and no error, without waiting for load, the
// copy or a portfolio file. It does the same, after a warning, when every solver
// runs out of memory. With a checkpoint folder it saves the progress first. An error
// from load is returned as it is.
func Solve(ctx context.Context, load func(context.Context) (*Formula, error), options Options) (Result, error) {
	reporter := &reporter{onProgress: options.Progress, onNote: options.Note, onWarning: options.Warn}
	defer reporter.close()
	config, err := agentConfig(options.Threads, options.ThreadsPerProcess, reporter)
	if err = cmp.Or(err, options.Network.validate()); err != nil {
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
		result, err = l.solve(ctx, load, config)
	} else {
		result.Stats = l.stats()
	}
	switch {
	case errors.Is(err, portfolio.ErrOutOfMemory):
		reporter.warn("every solver ran out of memory")
		err = nil
	case ctx.Err() != nil && errors.Is(err, ctx.Err()):
		err = nil
	}
	return result, err
}

func agentConfig(threads, threadsPerProcess int, reporter *reporter) (agent.Config, error) {
	if threads < 0 || threads > protocol.MaxThreads {
		return agent.Config{}, fmt.Errorf("the number of threads must be from 1 to %d, not %d", protocol.MaxThreads, threads)
	}
	if threadsPerProcess < 0 {
		return agent.Config{}, fmt.Errorf("the number of threads per process must be at least 1, not %d", threadsPerProcess)
	}
	return agent.Config{
		// NumCPU follows the affinity mask, and GOMAXPROCS a container's quota.
		Threads:           cmp.Or(threads, min(runtime.NumCPU(), runtime.GOMAXPROCS(0))),
		ThreadsPerProcess: min(cmp.Or(threadsPerProcess, defaultThreadsPerProcess), clauseshare.MaxThreads),
		Warn:              reporter.warn,
		Drop:              reporter.drop,
	}, nil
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
