package store

// A session's queries form a chain of files, each with the clauses since the one before. So
// neither a record nor an order grows with their number.

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

const queryKind = "query"

// Query is one link of the chain.
type Query struct {
	// Before is the latest earlier one that has clauses.
	Before protocol.File `json:"before,omitzero"`
	// Clauses are each ended by 0.
	Clauses     []int32 `json:"clauses,omitzero"`
	Assumptions []int32 `json:"assumptions,omitzero"`
}

// PutQuery stores one.
func (s *Store) PutQuery(ctx context.Context, job string, query Query) (protocol.File, error) {
	text, err := json.Marshal(query)
	if err != nil {
		return protocol.File{}, err
	}
	return s.PutBytes(ctx, job, queryKind, text)
}

// Queries returns the clauses after those of known, which may be none, and the latest's
// assumptions. The next call's known is upTo.
func (s *Store) Queries(ctx context.Context, job string, known, latest protocol.File) (sum Query, upTo protocol.File, err error) {
	var parts [][]int32
	for file := latest; file != known; {
		var query Query
		text, err := s.GetBytes(ctx, file)
		if err == nil {
			err = json.Unmarshal(text, &query)
		}
		if err != nil {
			return sum, known, fmt.Errorf("a query of the session: %w", err)
		}
		if !protocol.BelongTo(job, query.Before) || query.Before.Name == "" && known.Name != "" {
			return sum, known, fmt.Errorf("the queries of session %s do not follow each other", job)
		}
		if file == latest {
			if sum.Assumptions, upTo = query.Assumptions, file; query.Clauses == nil {
				upTo = query.Before
			}
		}
		parts, file = append(parts, query.Clauses), query.Before
	}
	slices.Reverse(parts)
	sum.Clauses = slices.Concat(parts...)
	return sum, upTo, nil
}
