package relay

import (
	"cmp"
	"context"
	"runtime"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

// job holds the subscriptions and goroutines of the rounds under one leader.
type job struct {
	conn  *nats.Conn
	scope clauseshare.Scope
	drop  func(error)

	stop        context.CancelFunc
	running     sync.WaitGroup
	unsubscribe func()
	// listening has each node's index, and how to stop listening for its children.
	listening map[*node]subscription
}

type subscription struct {
	index       int
	unsubscribe func()
}

func (r *Relay) begin(ctx context.Context, assignment Assignment) *job {
	j := &job{conn: assignment.Conn, scope: assignment.Seat.Scope, drop: r.drop, listening: map[*node]subscription{}}
	ctx, j.stop = context.WithCancel(ctx)
	j.unsubscribe = cmp.Or(assignment.Switchboard, new(Switchboard)).listen(r, j.conn, j.scope.Job)
	threads := 0
	for _, n := range r.nodes {
		threads += n.Threads
	}
	cores := min(threads, runtime.GOMAXPROCS(0))
	for i, n := range r.nodes {
		n.enter(j, clauseshare.NodeConfig{
			Settings: assignment.Settings, Scope: j.scope, Place: assignment.Seat.Place(i),
			Threads: n.Threads, Cores: n.Threads * cores / max(threads, 1), MaxPayload: protocol.MaxPayload, UnitsOnly: i > 0,
		})
		j.running.Go(func() { n.runRounds(ctx) })
	}
	return j
}

func (j *job) move(nodes []*node, seat protocol.Seat) {
	for i, n := range nodes {
		place := seat.Place(i)
		replace(n.places, place)
		old, listens := j.listening[n]
		if listens && old.index == place.Index {
			continue
		}
		if listens {
			old.unsubscribe()
		}
		j.listening[n] = subscription{place.Index, protocol.Subscribe(j.conn, protocol.NodeSubject(j.scope.Job, place.Index), n.post, j.drop)}
	}
}

// end does nothing to a nil job.
func (j *job) end() {
	if j == nil {
		return
	}
	j.stop()
	j.running.Wait()
	j.unsubscribe()
	for n, subscription := range j.listening {
		subscription.unsubscribe()
		select {
		case <-n.places:
		default:
		}
	}
}
