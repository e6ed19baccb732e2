package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/broker"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/roster"
	"github.com/shoalsat/shoal/cluster/internal/spoke"
	"github.com/shoalsat/shoal/portfolio"
)

const defaultLeaderTimeout = 10 * time.Minute

// JoinOptions configure a host that joins a solve. The zero value uses every CPU.
type JoinOptions struct {
	// Threads, ThreadsPerProcess and MemoryBytes are as in [Options].
	Threads, ThreadsPerProcess int
	MemoryBytes                int64
	Access                     Access
	// Name is that of the leader's [Network].
	Name string
	// LeaderTimeout is how long the host waits for a leader, at the start or after
	// losing it; 0 means ten minutes.
	LeaderTimeout time.Duration
	// Progress, Note and Warn are as in [Options]. Progress covers this host alone.
	Progress   func(Progress)
	Note, Warn func(message string)
}

// Join lends this host's cores to the solve at a URL, such as nats://leader:4222,
// until the solve or ctx ends. It waits for a leader that is not up yet, and goes on
// searching while the leader or the broker is away. A refused token is an error at once.
func Join(ctx context.Context, url string, options JoinOptions) error {
	reporter := &reporter{onProgress: options.Progress, onNote: options.Note, onWarning: options.Warn}
	defer reporter.close()
	name := cmp.Or(options.Name, defaultName)
	if err := protocol.CheckName(name); err != nil {
		return err
	}
	config, err := agentConfig(options.Threads, options.ThreadsPerProcess, options.MemoryBytes, reporter)
	if err != nil {
		return err
	}
	defer config.Guard.Close()
	meter := newMeter(config.Threads)
	err = spoke.Run(ctx, spoke.Config{
		Solve: name, Host: fmt.Sprintf("%.64s/%d", hostName(), os.Getpid()),
		Broker:        broker.Remote{URL: url, Access: broker.Access(options.Access), Note: reporter.note, Warn: reporter.warn},
		Agent:         config,
		LeaderTimeout: cmp.Or(options.LeaderTimeout, defaultLeaderTimeout),
		Note:          reporter.note,
		Measure: func(totals agent.Totals, working bool) protocol.Effort {
			if working {
				meter.searchBegan()
				reporter.progress(meter.progress(totals, roster.Census{}))
			}
			totals.Effort.Dropped = reporter.dropped.Load()
			return meter.withOwnTime(totals.Effort)
		},
	})
	if errors.Is(err, portfolio.ErrOutOfMemory) {
		reporter.warn("this host drops out: " + err.Error())
		return nil
	}
	return err
}
