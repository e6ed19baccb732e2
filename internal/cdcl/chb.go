package cdcl

// Conflict-history branching rewards each assigned variable by how recently it
// took part in a conflict (Liang et al., AAAI 2016). It suits other formulas than
// VSIDS does, so a bandit can choose between the two at each restart, favouring
// the one whose decisions stay on few variables (Cherif et al., CP 2021).

import "math"

type chb struct {
	reward       heap
	lastConflict []int64 // by variable
	step         float64

	// The bandit's arms are VSIDS and CHB.
	pulls, payoff [2]float64
	decisions     int
	decided       map[variable]struct{}
}

const (
	chbFirstStep, chbLastStep, chbStepDecrement = 0.4, 0.06, 1e-6
	banditExploration                           = 4
)

func (sc *scores) usingCHB() bool { return sc.current == &sc.chb.reward }

func (s *Solver) noteConflictForCHB(variables []variable) {
	c := &s.scores.chb
	for _, v := range variables {
		c.lastConflict[v] = s.count.conflicts
	}
	c.step = max(chbLastStep, c.step-chbStepDecrement)
}

// rewardLevel pays the variables of the current level after a propagation.
func (s *Solver) rewardLevel(conflicting bool) {
	if s.level == 0 {
		return
	}
	c := &s.scores.chb
	multiplier := 0.9
	if conflicting {
		multiplier = 1
	}
	for _, l := range s.trail[s.frames[s.level].start:] {
		v := l.variable()
		reward := multiplier / float64(s.count.conflicts-c.lastConflict[v]+1)
		c.reward.set(v, c.step*reward+(1-c.step)*c.reward.score[v])
	}
}

func (c *chb) noteDecision(v variable) {
	c.decisions++
	c.decided[v] = struct{}{}
}

// chooseHeuristic pays the arm that just ran and picks the next by its upper
// confidence bound. It needs the root level.
func (s *Solver) chooseHeuristic() {
	sc, c := &s.scores, &s.scores.chb
	arm := bit(sc.usingCHB())
	c.pulls[arm]++
	if c.decisions > 0 {
		c.payoff[arm] += math.Log2(float64(c.decisions)) / float64(len(c.decided))
	}
	c.decisions = 0
	clear(c.decided)
	bound := func(arm int) float64 {
		if c.pulls[arm] == 0 {
			return math.Inf(1)
		}
		return c.payoff[arm]/c.pulls[arm] + math.Sqrt(banditExploration*math.Log(c.pulls[0]+c.pulls[1])/c.pulls[arm])
	}
	next := &sc.activity
	if bound(1) > bound(0) {
		next = &c.reward
		s.count.chbRuns++
	}
	if next != sc.current {
		sc.current = next
		next.fill()
	}
}
