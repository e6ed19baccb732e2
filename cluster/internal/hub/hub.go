// Package hub is a leader's side of the network: it invites hosts, hands them the
// formula, keeps the roster and collects their answers.
package hub

import (
	"context"
	"sync"
	"time"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/broker"
	"github.com/shoalsat/shoal/cluster/internal/logs"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/relay"
	"github.com/shoalsat/shoal/cluster/internal/roster"
	"github.com/shoalsat/shoal/cluster/internal/shelf"
	"github.com/shoalsat/shoal/internal/cube"
	"github.com/shoalsat/shoal/portfolio"
)

const (
	tickInterval = 100 * time.Millisecond
	// farewell is how long the end waits for the hosts' last heartbeats.
	farewell = 250 * time.Millisecond
)

// Config is what a Hub is made from.
type Config struct {
	Name string
	// Links are closed with the hub.
	Links *broker.Links
	// Relay has the leader's own nodes, with this many threads.
	Relay      *relay.Relay
	Threads    int
	Note, Warn func(message string)
	Drop       func(error)
}

// Solve is what hosts are invited to.
type Solve struct {
	Portfolio *portfolio.Portfolio
	Seed      uint64
	// Literals must stay valid until the hub is closed.
	Literals []int32
	// Logs, if set, takes the hosts' proof logs.
	Logs *logs.Folder
	// Cubes, if set, replies to their requests for cubes.
	Cubes func(cube.Request) []cube.Task
}

// Hub tells hosts to wait until Begin, and to go after End. Only its own goroutines
// wait for a connection, and never with the lock held.
type Hub struct {
	config  Config
	stock   stock
	answers chan protocol.Answer
	opened  time.Time

	begun       chan Solve
	ended, told chan struct{}
	open        context.Context
	stop        context.CancelFunc
	running     sync.WaitGroup
	mismatch    sync.Once
	// receiving keeps End from returning while a proof log is being written.
	receiving sync.Mutex

	mu         sync.Mutex
	invitation protocol.Invitation
	roster     *roster.Roster
	tickets    uint64
	// last is the census at the end, before the hosts left.
	last *roster.Census
}

// Open starts to answer knocks.
func Open(config Config) *Hub {
	h := &Hub{
		config: config, answers: make(chan protocol.Answer, 1), opened: time.Now(),
		begun: make(chan Solve, 1), ended: make(chan struct{}), told: make(chan struct{}),
		invitation: protocol.Invitation{Version: protocol.Version, Stage: protocol.Loading},
		roster:     roster.New(clauseshare.Scope{}, config.Threads, config.Relay.Nodes()),
	}
	h.open, h.stop = context.WithCancel(context.Background())
	h.running.Go(h.run)
	return h
}

// Identify names the formula, so that an End without a Begin reaches the hosts
// that work on it for an earlier leader.
func (h *Hub) Identify(scope clauseshare.Scope) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.invitation.Scope = scope
	h.roster = roster.New(scope, h.config.Threads, h.config.Relay.Nodes())
}

// Begin invites hosts and starts the rounds. It is called once, after Identify.
func (h *Hub) Begin(solve Solve) {
	h.running.Go(func() { h.stock.pack(h.open, solve.Literals) })
	h.begun <- solve
}

// Answers delivers the hosts' first answer.
func (h *Hub) Answers() <-chan protocol.Answer { return h.answers }

// Census sums up the other hosts. After End it counts those that were there to the last.
func (h *Hub) Census() roster.Census {
	h.mu.Lock()
	defer h.mu.Unlock()
	census := h.roster.Census()
	if h.last != nil {
		census.Hosts, census.Threads = h.last.Hosts, h.last.Threads
	}
	return census
}

// End tells all hosts that the solve is over, and waits a moment for their last
// figures. It lingers for hosts that may be about to connect: those that have not
// replied, and in a very short solve those that were waiting for a leader.
func (h *Hub) End(stage protocol.Stage, linger time.Duration) {
	h.mu.Lock()
	h.invitation.Stage, h.invitation.Portfolio, h.last = stage, nil, new(h.roster.Census())
	h.mu.Unlock()
	h.receiving.Lock()
	close(h.ended)
	h.receiving.Unlock()
	deadline := time.Now().Add(max(farewell, linger))
	select {
	case <-h.told:
	case <-time.After(farewell):
	}
	for h.Census().Remaining > 0 && time.Now().Before(deadline) {
		time.Sleep(time.Millisecond)
	}
	time.Sleep(time.Until(h.opened.Add(linger)))
}

// Close ends the hub and its connections.
func (h *Hub) Close() {
	h.stop()
	h.config.Links.Close()
	h.running.Wait()
}

func (h *Hub) run() {
	control := h.config.Links.Control
	protocol.Subscribe(control, protocol.DoorSubject(h.config.Name), h.onKnock, h.config.Drop)
	select {
	case solve := <-h.begun:
		h.invite(solve)
		h.keepRoster(solve)
	case <-h.ended:
	case <-h.open.Done():
	}
	for tell := sync.OnceFunc(func() { close(h.told) }); h.open.Err() == nil; h.sleep() {
		protocol.Publish(control, protocol.NewsSubject(h.config.Name), h.currentInvitation())
		_ = control.FlushTimeout(farewell) // A host that misses the news gives up in time.
		tell()
	}
}

func (h *Hub) sleep() {
	select {
	case <-h.open.Done():
	case <-time.After(tickInterval):
	}
}

func (h *Hub) invite(solve Solve) {
	links, drop, scope := h.config.Links, h.config.Drop, h.currentInvitation().Scope
	shelf.Serve(links.Files, protocol.ShelfSubject(scope.Job), h.stock.supply(scope, h.config.Relay), drop)
	protocol.SubscribeAnswers(links.Files, scope, func(answer protocol.Answer) {
		if len(h.answers) == 0 {
			h.answers <- answer
		}
	}, drop)
	protocol.Subscribe(links.Control, protocol.HeartbeatSubject(scope.Job), h.onHeartbeat, drop)
	if solve.Logs != nil {
		h.receiveLogs(scope, solve.Logs)
	}
	if solve.Cubes != nil {
		h.serveCubes(scope, solve.Cubes)
	}
	h.mu.Lock()
	if h.invitation.Cubes = solve.Cubes != nil; solve.Logs != nil {
		h.invitation.Proof = solve.Logs.ID
	}
	if h.last == nil {
		h.invitation.Stage, h.invitation.Seed, h.invitation.Portfolio = protocol.Open, solve.Seed, solve.Portfolio.Text()
	}
	h.mu.Unlock()
	protocol.Publish(links.Control, protocol.NewsSubject(h.config.Name), h.currentInvitation())
}

func (h *Hub) receiveLogs(scope clauseshare.Scope, folder *logs.Folder) {
	conn := h.config.Links.Files
	protocol.Serve(conn, protocol.LogSubject(scope.Job), func(piece protocol.LogPiece, replyTo string) {
		h.receiving.Lock()
		defer h.receiving.Unlock()
		if piece.Scope != scope || !protocol.IsReply(replyTo) || h.hasEnded() {
			return
		}
		length, err := folder.Receive(piece.Host, int64(piece.Offset), piece.Bytes)
		receipt := protocol.LogReceipt{Version: protocol.Version, Length: uint64(length)}
		if err != nil {
			receipt.Failure = err.Error()
		}
		protocol.Publish(conn, replyTo, receipt)
	}, h.config.Drop)
}

func (h *Hub) hasEnded() bool {
	select {
	case <-h.ended:
		return true
	default:
		return false
	}
}

func (h *Hub) currentInvitation() protocol.Invitation {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.invitation
}

func (h *Hub) onKnock(knock protocol.Knock) {
	invitation := h.currentInvitation()
	if knock.Version != protocol.Version {
		invitation = protocol.Invitation{Version: protocol.Version, Stage: protocol.Loading}
		h.mismatch.Do(func() { h.config.Warn("a host cannot join: " + protocol.VersionError{Theirs: knock.Version}.Error()) })
	}
	protocol.Publish(h.config.Links.Control, protocol.InvitationSubject(knock.Host), invitation)
}
