package spoke

import (
	"fmt"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/relay"
	"github.com/shoalsat/shoal/portfolio"
)

// leader is one run of a leader, as a host knows it. The next run has another job
// id, so nothing that is numbered has to outlast a crash.
type leader struct {
	scope       clauseshare.Scope
	seed, proof uint64
	cubes       bool
	portfolio   *portfolio.Portfolio
	seat        protocol.Seat
	// earlier is the work that was done for other leaders.
	earlier protocol.Effort
}

func (s *spoke) onInvitation(invitation protocol.Invitation) error {
	first := s.leader == nil
	current := !first && invitation.Scope == s.leader.scope
	sameFormula := !first && invitation.Scope.Generation == s.leader.scope.Generation
	// On a shared broker, another solve may use the same name while ours is well.
	wanted := first || s.silence >= quietLeader
	switch invitation.Stage {
	case protocol.Loading:
		if wanted {
			s.leaderless = 0
		}
	case protocol.Open:
		switch {
		case current || !wanted:
		case first || sameFormula && invitation.Proof == s.leader.proof:
			return s.follow(invitation)
		case !s.warnedOfOther:
			s.warnedOfOther = true
			s.Agent.Warn("a leader with another formula or proof has appeared; this host still waits for its own")
		}
	case protocol.Service:
		if first {
			return ErrService
		}
	case protocol.Stopped, protocol.Answered:
		if first || current || sameFormula && (wanted || invitation.Stage == protocol.Answered) {
			s.Note("the solve is over")
			return errOver
		}
	}
	return nil
}

func (s *spoke) follow(invitation protocol.Invitation) error {
	chosen, err := portfolio.Parse(invitation.Portfolio)
	if err != nil {
		return fmt.Errorf("the leader's portfolio: %w", err)
	}
	if err := s.abandonPreparation(); err != nil {
		return err
	}
	var earlier protocol.Effort
	if s.leader != nil {
		s.Note("a new leader has taken over")
		earlier = s.effort()
	}
	s.leader = &leader{scope: invitation.Scope, seed: invitation.Seed, proof: invitation.Proof, cubes: invitation.Cubes, portfolio: chosen, earlier: earlier}
	s.silence, s.leaderless = 0, 0
	s.desk.reset(invitation.Scope)
	if invitation.Proof != 0 {
		if err := s.shipLogs(); err != nil {
			return err
		}
	}
	s.agent.Resume() // The last leader may have asked for a final state.
	s.beat(false)
	s.sendAnswer()
	return nil
}

func (s *spoke) onSeat(seat protocol.Seat) {
	if s.leader == nil || seat.Scope != s.leader.scope {
		return
	}
	if s.silence >= protocol.SilenceLimit {
		s.Note("the leader is back")
	}
	s.silence, s.leaderless = 0, 0
	if !seat.Replaces(s.leader.seat) {
		return
	}
	s.leader.seat = seat
	if s.formula == nil && s.preparation == nil {
		s.firstThread = seat.FirstThread
		s.prepare()
	}
	s.agent.Relay.Assign(relay.Assignment{Conn: s.links.Rounds, Settings: s.leader.portfolio.Sharing, Seat: seat})
	if role := roleOf(seat); seat.Nodes > 0 && role != s.role {
		s.role = role
		s.Note("this host holds " + role + " of the tree")
	}
}

// roleOf names the most important of a seat's nodes.
func roleOf(seat protocol.Seat) string {
	if seat.Position == 0 {
		return "the root"
	}
	for node := range int(seat.Nodes) {
		if place := seat.Place(node); 2*place.Index+1 < place.Size {
			return "an inner node"
		}
	}
	return "a leaf"
}
