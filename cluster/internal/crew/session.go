package crew

import (
	"context"

	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

// ask fetches only the clauses that the solver lacks.
func (r *shift) ask(ctx context.Context, file protocol.File) error {
	if file == r.query {
		return nil
	}
	sum, upTo, err := r.crew.store.Queries(ctx, r.job, r.known, file)
	if err == nil {
		err = r.agent.Append(sum.Clauses)
	}
	if err != nil {
		return err
	}
	r.query, r.known, r.answered = file, upTo, false
	r.update(func() {
		r.news.Answered, r.news.Model = false, protocol.File{}
		r.setSearching(r.given.Job != "")
	})
	return r.agent.Ask(sum.Assumptions)
}

func (r *shift) storeAnswer(ctx context.Context, answer protocol.Answer) (protocol.File, error) {
	if answer.Satisfiable {
		return r.crew.store.PutBytes(ctx, r.job, "model", answer.Model)
	}
	core, err := parcel.Pack(ctx, answer.Core)
	if err != nil {
		return protocol.File{}, err
	}
	return r.crew.store.Put(ctx, r.job, "core", core)
}
