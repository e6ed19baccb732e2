package spoke

import (
	"context"
	"errors"
	"fmt"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/shelf"
	"github.com/shoalsat/shoal/portfolio"
)

// preparation fetches the work and starts the search, beside the heartbeats.
type preparation struct {
	cancel  context.CancelFunc
	outcome chan outcome
}

type outcome struct {
	formula *portfolio.Formula
	err     error
}

func (s *spoke) prepare() {
	ctx, cancel := context.WithCancel(context.Background())
	p := &preparation{cancel: cancel, outcome: make(chan outcome, 1)}
	s.preparation = p
	from := *s.leader
	go func() {
		formula, err := s.startSearch(ctx, from)
		p.outcome <- outcome{formula, err}
	}()
}

// prepared is nil, and so never ready, unless a preparation is under way.
func (s *spoke) prepared() <-chan outcome {
	if s.preparation == nil {
		return nil
	}
	return s.preparation.outcome
}

func (s *spoke) onPrepared(result outcome) error {
	s.preparation.cancel()
	if s.preparation, s.formula = nil, result.formula; result.err == nil {
		s.beat(false)
	}
	return result.err
}

// abandonPreparation keeps the search if it had just begun.
func (s *spoke) abandonPreparation() error {
	if s.preparation == nil {
		return nil
	}
	s.preparation.cancel()
	if err := s.onPrepared(<-s.preparation.outcome); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func (s *spoke) startSearch(ctx context.Context, from leader) (*portfolio.Formula, error) {
	client := shelf.Client{Conn: s.links.Files, Subject: protocol.ShelfSubject(from.scope.Job), Admit: s.Agent.Afford, Drop: s.Agent.Drop}
	fetch := func(item protocol.Item) (*parcel.Parcel, error) {
		return client.Fetch(ctx, protocol.Request{Scope: from.scope, Item: item})
	}
	packed, err := fetch(protocol.Formula)
	if err != nil {
		return nil, err
	}
	work := agent.Work{Portfolio: from.portfolio, Seed: from.seed, FirstThread: int(from.seat.FirstThread), Spool: s.spool}
	if from.cubes {
		work.Cubes = s.tradeCubes
	}
	if work.Formula, err = unpackFormula(ctx, packed, from.scope.Generation); err != nil {
		return nil, fmt.Errorf("the formula from the leader: %w", err)
	}
	var history *parcel.Parcel
	if work.State, err = fetch(protocol.State); err == nil {
		history, err = fetch(protocol.History)
	}
	if history != nil {
		work.History = make([][]byte, 1)
		work.History[0], err = history.UnpackBytes(ctx)
	}
	if err == nil {
		err = s.agent.Search(ctx, work)
	}
	if err != nil {
		return nil, errors.Join(err, work.Formula.Close())
	}
	s.Note(describe(work, packed, s.Agent.Threads))
	return work.Formula, nil
}

func unpackFormula(ctx context.Context, packed *parcel.Parcel, tag [32]byte) (*portfolio.Formula, error) {
	if packed == nil || packed.Digest != tag {
		return nil, errors.New("it is not the one that this host was invited to")
	}
	literals, err := packed.Unpack(ctx)
	if err != nil {
		return nil, err
	}
	return portfolio.NewFormula(literals)
}

func describe(work agent.Work, formula *parcel.Parcel, threads int) string {
	start := "the formula"
	if work.State != nil {
		start = "the leader's checkpoint"
	}
	history := 0
	for _, buffer := range work.History {
		history += len(buffer)
	}
	return fmt.Sprintf("verified the formula (%d bytes packed); threads %d to %d start from %s and %d bytes of shared clauses",
		formula.Size(), work.FirstThread, work.FirstThread+threads-1, start, history)
}
