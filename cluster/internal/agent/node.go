package agent

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/portfolio"
)

// inboxSize holds the messages of several rounds.
const inboxSize = 64

// node is the I/O around a clauseshare.Node: NATS, a clock and a subprocess.
type node struct {
	index       int
	firstThread int
	threads     int
	supervisor  *portfolio.Supervisor
	inbox       chan clauseshare.Message
	drop        func(error)

	conn  *nats.Conn
	job   string
	began time.Time

	// Units that arrive after the history was read, but before the new subprocess
	// is there, are kept until it has replied.
	restarting  atomic.Bool
	missedUnits [][]byte

	mu     sync.Mutex
	rounds *clauseshare.Node // nil until join
}

func newNode(index, firstThread, threads int, drop func(error)) *node {
	return &node{
		index: index, firstThread: firstThread, threads: threads,
		inbox: make(chan clauseshare.Message, inboxSize), drop: drop,
	}
}

func (n *node) join(conn *nats.Conn, scope clauseshare.Scope, settings clauseshare.Settings, size int) error {
	n.conn, n.job, n.began = conn, scope.Job, time.Now()
	n.mu.Lock()
	defer n.mu.Unlock()
	n.rounds = clauseshare.NewNode(clauseshare.NodeConfig{
		Settings: settings, Scope: scope, Place: clauseshare.Place{Index: n.index, Size: size},
		Threads: n.threads, MaxPayload: protocol.MaxPayload(conn),
	})
	return protocol.Subscribe(conn, protocol.NodeSubject(scope.Job, n.index), n.post, n.drop)
}

// post loses the message if the node is far behind, so that it holds up no other.
func (n *node) post(m clauseshare.Message) {
	select {
	case n.inbox <- m:
	default:
	}
}

// history is called when the subprocess is about to be restarted.
func (n *node) history() [][]byte {
	n.restarting.Store(true)
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.rounds == nil {
		return nil
	}
	return n.rounds.History()
}

func (n *node) counters() clauseshare.RoundCounters {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.rounds == nil {
		return clauseshare.RoundCounters{}
	}
	return n.rounds.Counters()
}

func (n *node) deadline() (time.Time, bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	at, ok := n.rounds.Deadline()
	return n.began.Add(at), ok
}

func (n *node) runRounds(ctx context.Context) {
	for {
		// Messages that have arrived count as in time.
		var due <-chan time.Time
		if deadline, ok := n.deadline(); ok && len(n.inbox) == 0 {
			due = time.After(time.Until(deadline))
		}
		select {
		case <-ctx.Done():
			return
		case m := <-n.inbox:
			n.feed(ctx, func(now time.Duration) ([]clauseshare.Action, error) { return n.rounds.Receive(now, m) })
		case <-due:
			n.feed(ctx, func(now time.Duration) ([]clauseshare.Action, error) { return n.rounds.Tick(now), nil })
		}
	}
}

// feed gives the state machine one input, and carries out what it asks for.
func (n *node) feed(ctx context.Context, input func(now time.Duration) ([]clauseshare.Action, error)) {
	n.mu.Lock()
	actions, err := input(time.Since(n.began))
	n.mu.Unlock()
	if err != nil && !errors.Is(err, clauseshare.ErrStale) {
		n.drop(err)
	}
	for _, action := range actions {
		n.perform(ctx, action)
	}
}

func (n *node) perform(ctx context.Context, action clauseshare.Action) {
	switch action.Kind {
	case clauseshare.Send:
		n.publish(protocol.NodeSubject(n.job, action.To), action.Message)
	case clauseshare.Broadcast:
		n.publish(protocol.RoundSubject(n.job), action.Message)
	case clauseshare.Select:
		buffer := n.selectClauses(ctx, action.Limit)
		n.feed(ctx, func(now time.Duration) ([]clauseshare.Action, error) {
			return n.rounds.Selected(now, action.Round, buffer)
		})
	case clauseshare.Filter:
		bits := n.ask(ctx, func(ctx context.Context) []byte { return n.supervisor.Filter(ctx, action.Round, action.Clauses) })
		n.feed(ctx, func(now time.Duration) ([]clauseshare.Action, error) {
			return n.rounds.Filtered(now, action.Round, bits), nil
		})
	case clauseshare.Deliver:
		n.supervisor.Deliver(action.Round, action.Clauses, action.Bits)
	case clauseshare.Warm:
		n.supervisor.Warm(action.Clauses)
		if n.restarting.Load() {
			n.missedUnits = append(n.missedUnits, action.Clauses)
		}
	}
}

func (n *node) selectClauses(ctx context.Context, limit int) []byte {
	wasRestarting := n.restarting.Swap(false)
	buffer := n.ask(ctx, func(ctx context.Context) []byte { return n.supervisor.Select(ctx, limit) })
	if wasRestarting && buffer == nil {
		n.restarting.Store(true)
	} else if wasRestarting {
		for _, units := range n.missedUnits {
			n.supervisor.Warm(units)
		}
		n.missedUnits = nil
	}
	return buffer
}

// ask waits for the subprocess as long as the round would: until the deadline of
// the phase that wants the reply.
func (n *node) ask(ctx context.Context, request func(context.Context) []byte) []byte {
	deadline, _ := n.deadline()
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	return request(ctx)
}

func (n *node) publish(subject string, m clauseshare.Message) {
	if err := protocol.Publish(n.conn, subject, m); err != nil {
		n.drop(err)
	}
}
