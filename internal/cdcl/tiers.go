package cdcl

// Learned clauses fall into three tiers by glue, the number of decision levels
// they span (Audemard and Simon, IJCAI 2009). What glue is low differs between
// formulas, so the limits come from which clauses analysis uses: the first tier
// covers half of all uses and the second nine tenths.

import "github.com/shoalsat/shoal/internal/mem"

// fullLife is how many reductions a first-tier clause survives unused.
const fullLife = 31

type tiers struct {
	uses [2][64]int64 // by mode and glue
}

// limits returns the highest glue of the first and of the second tier.
func (s *Solver) tierLimits(stable bool) (first, second uint16) {
	uses := &s.tiers.uses[bit(stable)]
	total := int64(0)
	for _, n := range uses {
		total += n
	}
	if total == 0 || !s.opts.dynamicTiers {
		return 2, 6
	}
	covering := func(percent int64) uint16 {
		glue, sum := 0, uses[0]
		for ; 100*sum < percent*total; sum += uses[glue] {
			glue++
		}
		return uint16(glue)
	}
	return covering(50), covering(90)
}

// noteUse runs when analysis resolves with a learned clause, whose glue may have fallen.
func (s *Solver) noteUse(c *clause) {
	c.life = fullLife
	if c.glue > 1 {
		c.glue = uint16(min(uint32(c.glue), s.countLevels(c.lits())-1))
	}
	uses := &s.tiers.uses[bit(s.stable)]
	uses[min(int(c.glue), len(uses)-1)]++
}

// countLevels counts the levels of assigned literals, the root included.
func (s *Solver) countLevels(lits []lit) uint32 {
	s.analysis.glueStamp++
	stamp, levels, vars, frames := s.analysis.glueStamp, uint32(0), s.vars, s.frames
	for _, l := range lits {
		f := mem.At(frames, mem.At(vars, l>>1).level)
		levels += bit(f.stamp != stamp)
		f.stamp = stamp
	}
	return max(levels, 2)
}
