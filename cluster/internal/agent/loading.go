package agent

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"time"

	"github.com/shoalsat/shoal/memguard"
	"github.com/shoalsat/shoal/portfolio"
)

const (
	wordSize = 4
	// loadShare is how much of the room may be taken before the search, in percent.
	loadShare = 90
)

func outOfMemory(reason string) error { return fmt.Errorf("%w: %s", portfolio.ErrOutOfMemory, reason) }

func ownResident() int64 {
	private, files := memguard.Resident(os.Getpid())
	return private + files
}

// room returns how much more this process may take before the search.
func (c Config) room(own int64) (bytes int64, budget memguard.Budget) {
	used := own + int64(c.Nodes())*memguard.ProcessOverhead
	budget = c.Guard.meter.Peek(used + c.Guard.Memory().solvers) // Those can give way.
	return budget.Room/100*loadShare - used, budget
}

func tooLarge(room int64, budget memguard.Budget) error {
	return outOfMemory(fmt.Sprintf("just to load the formula takes more than %s, and there are %s under %s",
		memguard.Size(budget.Room-room/loadShare*100), memguard.Size(budget.Room), budget.RoomSource))
}

// Afford fails if this many words could not be fetched, unpacked and copied into a memory file.
func (c Config) Afford(words int) error {
	room, budget := c.room(ownResident())
	if room -= loadingBytes(words); room < 0 {
		return tooLarge(room, budget)
	}
	return nil
}

func loadingBytes(words int) int64 { return int64(words) * wordSize * 5 / 2 }

// MakeRoom has running solvers give way, if need be, to what Afford has allowed.
func (g *Guard) MakeRoom(words int) (release func()) {
	bytes := loadingBytes(words)
	if bytes < quotaStep {
		return func() {}
	}
	g.change(func() { g.loading += bytes })
	return func() { g.change(func() { g.loading -= bytes }) }
}

// WatchLoading fails as soon as what this process has taken since the call would not
// fit once more, in the memory file. It returns nil when ctx ends.
func WatchLoading(ctx context.Context, config Config) error {
	const bytesPerMillisecond = 8 << 20 // several times the fastest reader
	for before := ownResident(); ; {
		own := ownResident()
		room, budget := config.room(own)
		if room -= max(own-before, 0); room < 0 {
			return tooLarge(room, budget)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Duration(min(max(room/bytesPerMillisecond, 4), 500)) * time.Millisecond):
		}
	}
}

// releaseCopy gives a copy of this many words on the heap back to the system. This
// process allocates so little that it would stay for minutes.
func releaseCopy(words int) {
	const worthACollection = 1 << 19
	if words >= worthACollection {
		debug.FreeOSMemory()
	}
}
