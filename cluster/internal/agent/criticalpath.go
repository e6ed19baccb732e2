package agent

import "github.com/shoalsat/shoal/portfolio"

// criticalPath times a run in lockstep as if each thread had a core, and each tick took as long
// as any other.
type criticalPath struct {
	waited []int64 // by thread
	ends   []int64 // of the latest rounds
}

// endRound takes each thread's own ticks up to its part in the next round, and returns when
// that round ends.
func (c *criticalPath) endRound(ticks []int64) (end int64) {
	if c.waited == nil {
		c.waited = make([]int64, len(ticks))
	}
	for thread, own := range ticks {
		end = max(end, own+c.waited[thread])
	}
	if c.ends = append(c.ends, end); len(c.ends) > portfolio.Lag {
		for thread, own := range ticks {
			c.waited[thread] = max(c.waited[thread], c.ends[0]-own)
		}
		c.ends = c.ends[1:]
	}
	return end
}
