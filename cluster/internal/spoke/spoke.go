// Package spoke is the side of a host that joins a solve: it finds the leader,
// fetches the work, sends heartbeats and delivers the answer.
package spoke

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/broker"
	"github.com/shoalsat/shoal/cluster/internal/logs"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/portfolio"
)

const (
	// quietLeader is the silence after which a host looks for another leader.
	quietLeader = 3 * protocol.BeatInterval
	// farewell is how long the last heartbeat may take to go out.
	farewell = 200 * time.Millisecond
)

// Config is what a spoke runs with.
type Config struct {
	// Solve is the name of the solve, and Host what the leader calls this host.
	Solve, Host   string
	Broker        broker.Remote
	Agent         agent.Config
	LeaderTimeout time.Duration
	Note          func(message string)
	// Measure is called for each heartbeat. It adds this process to the totals.
	Measure func(totals agent.Totals, working bool) protocol.Effort
}

type spoke struct {
	Config
	id    protocol.HostID
	agent *agent.Agent
	links *broker.Links

	invitations chan protocol.Invitation
	seats       chan protocol.Seat
	mismatches  chan error
	refusals    chan error
	helpers     sync.WaitGroup

	leader *leader // nil until the first invitation
	desk   desk
	// silence is the time since the leader was heard; leaderless also starts over
	// while a new one is loading.
	silence, leaderless time.Duration
	warnedOfOther       bool

	preparation *preparation       // nil unless one is under way
	formula     *portfolio.Formula // nil until the search has begun
	firstThread uint64
	role        string
	answer      *protocol.Answer
	answering   atomic.Bool

	spool        *logs.Spool // nil without a proof
	stopShipping context.CancelFunc
}

// ErrService means that the name belongs to a service, and not to one solve.
var ErrService = errors.New("it is a service")

// errOver ends the loop when the solve has ended.
var errOver = errors.New("the solve is over")

// Run takes part in one solve, until that or ctx ends. Neither is an error.
func Run(ctx context.Context, config Config) (err error) {
	s := &spoke{
		Config: config, id: protocol.NewHostID(),
		invitations: make(chan protocol.Invitation, 8), seats: make(chan protocol.Seat, 8),
		mismatches: make(chan error, 1), refusals: make(chan error, 1),
	}
	s.Broker.Refused = func(err error) { offer(s.refusals, err) }
	if s.agent, err = agent.Start(ctx, config.Agent); err == nil {
		defer s.close()
		if err = s.connect(ctx); err == nil {
			err = s.serve(ctx)
		}
	}
	if errors.Is(err, errOver) || ctx.Err() != nil {
		return nil
	}
	return err
}

// offer loses the value if the channel is full. Messages are repeated.
func offer[T any](channel chan<- T, value T) {
	select {
	case channel <- value:
	default:
	}
}

func (s *spoke) connect(ctx context.Context) (err error) {
	for began, tries := time.Now(), 0; ; tries++ {
		if s.links, err = s.Broker.Dial(ctx); !errors.Is(err, broker.ErrUnreachable) {
			return err
		}
		if s.leaderless = time.Since(began); s.leaderless >= s.LeaderTimeout {
			return fmt.Errorf("no leader for %v: %w", s.LeaderTimeout, err)
		}
		if tries == 0 {
			s.Note(fmt.Sprintf("waiting up to %v for a leader: %v", s.LeaderTimeout, err))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(broker.RetryPause):
		}
	}
}

func (s *spoke) serve(ctx context.Context) error {
	// The loop may be stuck on a connection when the signal comes.
	defer context.AfterFunc(ctx, func() { time.AfterFunc(farewell, s.links.Close) })()
	defer s.leave()
	s.subscribe()
	ticker := time.NewTicker(protocol.BeatInterval)
	defer ticker.Stop()
	err := s.onTick(0)
	for last := time.Now(); err == nil; {
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case err = <-s.refusals:
		case err = <-s.agent.Failures():
		case mismatch := <-s.mismatches:
			if s.leader == nil || s.silence >= quietLeader {
				err = fmt.Errorf("cannot join the leader: %w", mismatch)
			}
		case invitation := <-s.invitations:
			err = s.onInvitation(invitation)
		case seat := <-s.seats:
			s.onSeat(seat)
		case outcome := <-s.prepared():
			err = s.onPrepared(outcome)
		case answer := <-s.agent.Answers():
			s.answer = &answer
			s.Note("found the answer, with configuration " + answer.Configuration)
			s.sendAnswer()
		case <-ticker.C:
			// After a long step it was this host that stood still.
			err = s.onTick(min(time.Since(last), protocol.SilenceLimit))
			last = time.Now()
		}
	}
	return err
}

func (s *spoke) subscribe() {
	control := s.links.Control
	for _, subject := range []string{protocol.InvitationSubject(s.id), protocol.NewsSubject(s.Solve)} {
		protocol.Subscribe(control, subject, func(i protocol.Invitation) { offer(s.invitations, i) }, func(err error) {
			if _, mismatch := errors.AsType[protocol.VersionError](err); mismatch {
				offer(s.mismatches, err)
			} else {
				s.Agent.Drop(err)
			}
		})
	}
	protocol.Subscribe(control, protocol.SeatSubject(s.id), func(seat protocol.Seat) { offer(s.seats, seat) }, s.Agent.Drop)
	s.serveDesk()
}

func (s *spoke) onTick(elapsed time.Duration) error {
	wasQuiet := s.silence >= protocol.SilenceLimit
	s.silence += elapsed
	s.leaderless += elapsed
	if s.leader == nil || s.silence >= quietLeader {
		protocol.Publish(s.links.Control, protocol.DoorSubject(s.Solve), protocol.Knock{Version: protocol.Version, Host: s.id})
	}
	if s.leaderless >= max(s.LeaderTimeout, quietLeader) {
		if s.answer != nil {
			return fmt.Errorf("no leader for %v, so the answer that this host found is lost", s.LeaderTimeout)
		}
		return fmt.Errorf("no leader for %v", s.LeaderTimeout)
	}
	fellSilent := !wasQuiet && s.silence >= protocol.SilenceLimit
	if s.leader == nil {
		if fellSilent && s.leaderless >= quietLeader {
			s.Note(fmt.Sprintf("the broker has no solve named %q yet; waiting up to %v for it", s.Solve, s.LeaderTimeout))
		}
		return nil
	}
	if fellSilent {
		s.Agent.Warn(fmt.Sprintf("the leader is silent; waiting up to %v for it", s.LeaderTimeout))
	}
	s.beat(false)
	s.sendAnswer()
	return nil
}

func (s *spoke) effort() protocol.Effort { return s.Measure(s.agent.Totals(), s.formula != nil) }

func (s *spoke) beat(leaving bool) {
	protocol.Publish(s.links.Control, protocol.HeartbeatSubject(s.leader.scope.Job), protocol.Heartbeat{
		Version: protocol.Version, Scope: s.leader.scope, Host: s.id, Name: s.Host,
		Threads: uint64(s.Agent.Threads), Nodes: uint64(s.agent.Relay.Nodes()), Parked: uint64(s.agent.Totals().Parked),
		Working: s.formula != nil, FirstThread: s.firstThread, Leaving: leaving, Effort: s.effort().Since(s.leader.earlier),
	})
}

// sendAnswer is repeated until the solve ends, which is the only receipt.
func (s *spoke) sendAnswer() {
	if s.answer == nil || s.answering.Swap(true) {
		return
	}
	scope, answer := s.leader.scope, *s.answer
	s.helpers.Go(func() {
		defer s.answering.Store(false)
		ctx, cancel := context.WithTimeout(context.Background(), protocol.BeatInterval)
		defer cancel()
		if !answer.Satisfiable && s.agent.Settle(ctx) != nil {
			return
		}
		protocol.PublishAnswer(s.links.Files, scope, s.id, answer)
		_ = s.links.Files.FlushTimeout(protocol.SilenceLimit) // This keeps repeats from piling up.
	})
}

// leave spares the tree the wait for a silent host.
func (s *spoke) leave() {
	if s.leader == nil {
		return
	}
	defer time.AfterFunc(farewell, s.links.Close).Stop()
	s.beat(true)
	_ = s.links.Control.FlushTimeout(farewell) // If it is lost, the leader notices the silence.
}

func (s *spoke) close() {
	if s.links != nil {
		s.links.Close()
	}
	_ = s.abandonPreparation() // The host is going anyway.
	s.desk.close()
	s.agent.Close()
	if s.spool != nil {
		s.stopShipping()
		defer s.spool.Close()
	}
	s.helpers.Wait()
	if s.formula != nil {
		_ = s.formula.Close() // It was only read.
	}
}
