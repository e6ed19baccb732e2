package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/portfolio"
)

const (
	defaultThreadsPerProcess = 4
	// maxThreads turns a slip of the finger into an error, not into a host full of processes.
	maxThreads = 4096
)

// Solve decides the formula that load returns. The broker and the solver
// subprocesses start while load runs. Solve copies the formula and does not change it.
//
// When ctx ends, Solve returns Unknown and no error, without waiting for load, the
// copy or a portfolio file. It does the same, after a warning, when every solver
// runs out of memory. An error from load is returned as it is.
func Solve(ctx context.Context, load func(context.Context) (*Formula, error), options Options) (Result, error) {
	reporter := &reporter{onProgress: options.Progress, onWarning: options.Warn}
	defer reporter.close()
	config, err := options.agentConfig(reporter)
	if err != nil {
		return Result{}, err
	}
	l := &leader{reporter: reporter, meter: newMeter(config.Threads)}
	var result Result
	if config.Portfolio, err = openPortfolio(ctx, options.Portfolio); err == nil {
		result, err = l.solve(ctx, load, config)
	} else {
		result.Stats = l.meter.stats(agent.Totals{})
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

func (o Options) agentConfig(reporter *reporter) (agent.Config, error) {
	if o.Threads < 0 || o.Threads > maxThreads {
		return agent.Config{}, fmt.Errorf("the number of threads must be from 1 to %d, not %d", maxThreads, o.Threads)
	}
	if o.ThreadsPerProcess < 0 {
		return agent.Config{}, fmt.Errorf("the number of threads per process must be at least 1, not %d", o.ThreadsPerProcess)
	}
	return agent.Config{
		// NumCPU follows the affinity mask, and GOMAXPROCS a container's quota.
		Threads:           cmp.Or(o.Threads, min(runtime.NumCPU(), runtime.GOMAXPROCS(0))),
		ThreadsPerProcess: min(cmp.Or(o.ThreadsPerProcess, defaultThreadsPerProcess), clauseshare.MaxThreads),
		Seed:              o.Seed,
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
