package cluster

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/internal/cube"
)

// Splitter says how a formula is first split into cubes.
type Splitter uint8

// The splitters. The zero value solves without cubes.
const (
	Lookahead Splitter = iota + 1
	// Backdoor takes ten variables under most of whose assignments propagation finds a conflict.
	Backdoor
)

// CubeStats describe the cubes of a solve.
type CubeStats struct {
	// Share is the part of all assignments that is refuted, from 0 to 1, earlier runs included.
	Share float64
	// Left estimates the time until all are from the pace so far, and is 0 while there is none.
	Left time.Duration
	// Refuted cubes, Splits of one, and tasks that were Reissued after their holder was lost.
	Refuted, Splits, Reissued int64
}

// foreman is the clock and the lock around a tree of cubes. A solve without has nil.
type foreman struct {
	mu    sync.Mutex
	tree  *cube.Tree
	heard map[uint64]time.Time
	// began and firstShare are where this run started.
	began      time.Time
	firstShare float64
}

func newForeman(splitter Splitter) *foreman {
	if splitter == 0 {
		return nil
	}
	return &foreman{tree: cube.NewTree(splitter == Backdoor, rand.Uint64()), heard: map[uint64]time.Time{}}
}

func (f *foreman) restore(saved []int32) error {
	if f == nil || saved == nil {
		return nil
	}
	if err := f.tree.Restore(saved); err != nil {
		return fmt.Errorf("the checkpoint: %w", err)
	}
	f.firstShare = f.tree.Share()
	return nil
}

func (f *foreman) save() []int32 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.tree.Save()
}

func (f *foreman) trade(request cube.Request) []cube.Task {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := time.Now()
	if f.heard[request.Holder] = now; f.began.IsZero() {
		f.began = now
	}
	for holder, last := range f.heard {
		if now.Sub(last) > protocol.SilenceLimit {
			delete(f.heard, holder)
			f.tree.Trade(cube.Request{Holder: holder})
		}
	}
	return f.tree.Trade(request)
}

func (f *foreman) tradeHere(_ context.Context, request cube.Request) ([]cube.Task, error) {
	return f.trade(request), nil
}

func (f *foreman) stats() CubeStats {
	const longest = 100 * 365 * 24 * time.Hour
	if f == nil {
		return CubeStats{}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	stats := CubeStats{Share: f.tree.Share(), Refuted: f.tree.Refuted, Splits: f.tree.Splits, Reissued: f.tree.Reissued}
	if gained := stats.Share - f.firstShare; gained > 0 {
		stats.Left = time.Duration(min(float64(time.Since(f.began))*(1-stats.Share)/gained, float64(longest)))
	}
	return stats
}
