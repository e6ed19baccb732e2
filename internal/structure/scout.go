package structure

import (
	"iter"
	"math"

	"github.com/shoalsat/shoal/internal/cdcl"
	"github.com/shoalsat/shoal/internal/clausal"
	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/mem"
	"github.com/shoalsat/shoal/internal/structure/internal/counting"
	"github.com/shoalsat/shoal/internal/structure/internal/parity"
	"github.com/shoalsat/shoal/internal/structure/internal/symmetry"
)

const (
	// maxWords is that of the largest formula that is looked at, with a word for each literal and clause.
	maxWords = 1 << 22
	// What a scout may hold at its peak.
	bytesPerWord, bytesPerVariable = 64, 4

	// Counting is tried twice, with these efforts.
	quickCount, thoroughCount = 20, 1000

	// A scout earns a tick for this many of the search.
	searchPerTick                    = 50
	firstLook, headStart, sliceTicks = 200_000, 200_000, 200_000
)

// Kinds say what to look for.
type Kinds struct{ Parity, Counting, Symmetry bool }

// Scout works on its caller's thread, a little at a time.
type Scout struct {
	next  func() (*Finding, bool)
	stop  func()
	meter clausal.Meter
	// Of the ticks that were granted, the meter has yet to take the offer.
	granted, offer int64
	due            int64
}

// abandoned unwinds a scout that is closed in the middle of its work.
type abandoned struct{}

// NewScout keeps the literals until Close. If the quota, which may be nil, refuses, it finds nothing.
func NewScout(literals []int32, kinds Kinds, quota mem.Quota) *Scout {
	s := &Scout{due: firstLook}
	s.next, s.stop = iter.Pull(func(yield func(*Finding) bool) {
		defer func() {
			if cause := recover(); cause != nil && cause != (abandoned{}) {
				panic(cause)
			}
		}()
		report := func(finding *Finding) {
			if !yield(finding) {
				panic(abandoned{})
			}
		}
		s.meter.Pause = func() (ticks int64) {
			for s.offer == 0 {
				report(nil)
			}
			ticks, s.offer = s.offer, 0
			return ticks
		}
		look(literals, kinds, quota, &s.meter, report)
	})
	return s
}

// Due is the search's count of ticks from which Step has work to do.
func (s *Scout) Due() int64 { return s.due }

// Ticks is the work done so far.
func (s *Scout) Ticks() int64 { return s.meter.Ticks() }

// Step does a slice of what a search of this many ticks has earned. It returns nil if that
// has brought no finding.
func (s *Scout) Step(searched int64) *Finding {
	earned := headStart + searched/searchPerTick - s.granted
	if earned <= sliceTicks {
		// Each pause is a restart for the search, so they get rarer.
		s.due = searched + searched/8 + firstLook
	}
	s.offer, s.granted = s.offer+min(earned, sliceTicks), s.granted+min(earned, sliceTicks)
	finding, more := s.next()
	if !more {
		s.due = math.MaxInt64
	}
	return finding
}

// Close frees the scout's memory.
func (s *Scout) Close() { s.stop() }

func look(literals []int32, kinds Kinds, quota mem.Quota, meter *clausal.Meter, report func(*Finding)) {
	if len(literals) > maxWords {
		return
	}
	meter.Spend(len(literals))
	highest := cnf.Highest(literals)
	if bytes := bytesPerWord*int64(len(literals)) + bytesPerVariable*int64(highest); quota != nil {
		if !quota.Acquire(bytes) {
			return
		}
		defer quota.Release(bytes)
	}
	f := clausal.New(literals, highest, meter)
	if f.Refuted {
		return // The search has seen that too.
	}
	meter.Eager = f.IsRegular()
	if kinds.Parity && lookAtParity(f, quota, report) {
		return
	}
	refutes := func(effort int64) bool {
		refuted := kinds.Counting && counting.Refutes(f, effort)
		if refuted {
			report(&Finding{Kind: "counting", Summary: "the formula's bounds add up to a contradiction", Status: cdcl.Unsatisfiable})
		}
		return refuted
	}
	// A quick count takes several times as long as symmetry, and mostly refutes regular formulas.
	if meter.Eager && refutes(quickCount) {
		return
	}
	if kinds.Symmetry && len(literals) <= symmetry.MaxWords {
		if found := symmetry.Break(f); found.Clauses != nil {
			report(fromSymmetry(found, literals, highest))
		}
	}
	if !meter.Eager && refutes(quickCount) {
		return
	}
	meter.Eager = false
	refutes(thoroughCount)
}

func lookAtParity(f *clausal.Formula, quota mem.Quota, report func(*Finding)) (answered bool) {
	result := parity.Analyse(f)
	if result.Refuted {
		report(&Finding{Kind: "parity", Summary: "Gaussian elimination finds a contradiction", Status: cdcl.Unsatisfiable})
		return true
	}
	if result.Implied != nil || result.Systems != nil {
		report(&Finding{Kind: "parity", implied: result.Implied, systems: result.Systems})
	}
	if result.Reduction == nil {
		return false
	}
	answer := solveReduction(result.Reduction, f.Meter, quota)
	if answer != nil {
		report(answer)
	}
	return answer != nil
}
