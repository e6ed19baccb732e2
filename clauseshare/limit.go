package clauseshare

import "math"

const (
	// saturation is the number of literals that a round approaches in a huge tree.
	saturation = 100_000
	// A boost scales a round's limits, in percent.
	noBoost  = 100
	maxBoost = 400
	// unitChunk is the most units in one buffer.
	unitChunk = 1 << 16
)

// literalLimit is the size of the buffer that this many threads fill together. It
// grows linearly at first and then saturates, since every thread must digest it.
func (s Settings) literalLimit(threads, boost int) int {
	base := float64(s.LiteralsPerThread)
	limit := float64(saturation)
	if room := saturation - base; room > 0 {
		limit -= room * math.Exp(-base*float64(threads-1)/room)
	}
	return int(math.Round(limit)) * boost / noBoost
}

// compensation is the root's estimate of how much the filter removes.
type compensation struct {
	merged, passed float64 // decaying sums of literals
}

func (c *compensation) observe(merged, passed int) {
	const decay = 0.75
	c.merged = c.merged*decay + float64(merged)
	c.passed = c.passed*decay + float64(passed)
}

// boost is the factor under which a round should deliver its nominal limit.
func (c *compensation) boost() int {
	if c.merged < 1 {
		return noBoost
	}
	return int(math.Round(min(noBoost*c.merged/c.passed, maxBoost)))
}
