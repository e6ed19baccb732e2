package clauseshare

import (
	"fmt"
	"time"

	"github.com/shoalsat/shoal/clauseshare/internal/wire"
)

// Bounds that the table's thread masks and the wire format impose.
const (
	// MaxThreads is the most threads that one Store serves.
	MaxThreads = 64

	maxClauseLength      = wire.MaxLength
	maxLiteralsPerThread = saturation
	minPeriod            = time.Millisecond
)

// Settings say what is shared and how often. All nodes of a job use the same.
type Settings struct {
	// Enabled turns all sharing on, in rounds and directly.
	Enabled bool
	// Period is the time between rounds. Large trees, small nodes and a lone node stretch it.
	Period time.Duration
	// MaxLength is the longest clause that is shared.
	MaxLength int
	// LiteralsPerThread is what a thread may contribute to a round.
	LiteralsPerThread int
	// ResharePeriod is how long a shared clause is kept from being shared again.
	// It is counted in rounds, as ResharePeriod/Period.
	ResharePeriod time.Duration
	// DirectGlue and DirectLength pick the clauses that the threads of one Store
	// trade at once: those within both bounds, and all units. A DirectLength of 0
	// leaves everything to the rounds.
	DirectGlue   int
	DirectLength int
}

// DefaultSettings returns the settings that Shoal uses unless told otherwise.
func DefaultSettings() Settings {
	return Settings{
		Enabled:           true,
		Period:            20 * time.Millisecond,
		MaxLength:         40,
		LiteralsPerThread: 500,
		ResharePeriod:     2 * time.Second,
		DirectGlue:        6,
		DirectLength:      20,
	}
}

// Validate returns an error that names the first setting out of range.
func (s Settings) Validate() error {
	switch {
	case s.Period < minPeriod:
		return fmt.Errorf("the sharing period must be at least %v, not %v", minPeriod, s.Period)
	case s.MaxLength < 1 || s.MaxLength > maxClauseLength:
		return fmt.Errorf("the length limit must be from 1 to %d, not %d", maxClauseLength, s.MaxLength)
	case s.LiteralsPerThread < 1 || s.LiteralsPerThread > maxLiteralsPerThread:
		return fmt.Errorf("literals per thread must be from 1 to %d, not %d", maxLiteralsPerThread, s.LiteralsPerThread)
	case s.ResharePeriod < 0:
		return fmt.Errorf("the re-share period must not be negative, but is %v", s.ResharePeriod)
	case s.DirectGlue < 0:
		return fmt.Errorf("the direct glue limit must not be negative, but is %d", s.DirectGlue)
	case s.DirectLength < 0 || s.DirectLength > maxClauseLength:
		return fmt.Errorf("the direct length limit must be from 0 to %d, not %d", maxClauseLength, s.DirectLength)
	}
	return nil
}

// reshareRounds is the re-share period in rounds, rounded up.
func (s Settings) reshareRounds() uint32 {
	const forever = 1 << 30
	rounds := s.ResharePeriod / s.Period
	if s.ResharePeriod%s.Period != 0 {
		rounds++
	}
	return uint32(min(rounds, forever))
}
