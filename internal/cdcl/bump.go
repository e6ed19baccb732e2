package cdcl

import "github.com/shoalsat/shoal/internal/mem"

// bump makes the variables of a conflict more likely to be decided.
func (s *Solver) bump(variables []variable) {
	switch {
	case !s.stable:
		s.queue.bump(&s.pool, variables)
	case s.scores.usingCHB():
		s.noteConflictForCHB(variables)
	default:
		s.scores.bumpActivity(variables, s.opts.decay)
	}
}

// bumpReasonSide also counts the reasons of the learned literals as part of the
// conflict (Liang et al., SAT 2016). It does not pay when conflicts take many
// decisions or the reasons are many, and then it backs off.
func (s *Solver) bumpReasonSide() {
	const maxDecisionRate, maxGrowth = 10, 10
	a := &s.analysis
	if !s.opts.bumpReasons || s.restarts.averages(s.stable).decisionRate.value() >= maxDecisionRate || a.reasonDelay.waiting() {
		return
	}
	before := len(a.seen)
	var pair [1]lit
	for _, l := range a.learned {
		reason := s.assigned(l).reason
		if reason == noClause {
			continue
		}
		s.ticks += int64(bit(!reason.isBinary()))
		for _, other := range s.reasonLits(reason, &pair) {
			if v := s.assigned(other); v.marks&seen == 0 && v.level != 0 {
				v.marks |= seen
				a.seen = pushReserved(a.seen, other.variable())
			}
		}
		if len(a.seen) > maxGrowth*before {
			for _, v := range a.seen[before:] {
				mem.At(s.vars, v).marks = 0
			}
			a.seen = a.seen[:before]
			a.reasonDelay.record(false)
			return
		}
	}
	s.count.reasonBumps += int64(len(a.seen) - before)
	a.reasonDelay.record(true)
}
