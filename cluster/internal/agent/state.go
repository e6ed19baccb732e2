package agent

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/portfolio"
)

// SaveState returns the state of a thread, or nil if none has one yet, and the
// processor time that this took. Subprocesses that crash from now on restart from it.
func (a *Agent) SaveState(ctx context.Context) (state *parcel.Parcel, cost time.Duration, err error) {
	a.saving.Lock()
	defer a.saving.Unlock()
	for _, s := range a.supervisors {
		snapshot, err := s.Snapshot(ctx)
		if errors.Is(err, portfolio.ErrNoState) {
			continue
		}
		if err != nil {
			return nil, 0, err
		}
		began := time.Now()
		state, err = parcel.Pack(ctx, snapshot.Words())
		cost = snapshot.Cost + time.Since(began)
		if err = errors.Join(err, snapshot.Close(), a.Settle(ctx)); err != nil {
			return nil, 0, err
		}
		a.state.Store(state)
		return state, cost, nil
	}
	return nil, 0, nil
}

func (a *Agent) snapshotForRestart() *portfolio.Snapshot {
	snapshot, err := unpack(a.open, a.state.Load())
	if err != nil && a.open.Err() == nil {
		a.config.Warn(err.Error() + "; starting from the formula")
	}
	return snapshot
}

// unpack gives nil for nil.
func unpack(ctx context.Context, state *parcel.Parcel) (*portfolio.Snapshot, error) {
	if state == nil {
		return nil, nil
	}
	words, err := state.Unpack(ctx)
	if err != nil {
		return nil, fmt.Errorf("the saved solver state: %w", err)
	}
	defer ReleaseCopy(state.Words)
	return portfolio.NewSnapshot(words)
}
