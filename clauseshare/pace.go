package clauseshare

// Until a clause arrives, other threads may spend their time learning it too. So rounds come
// as often as their cost allows.

import "time"

const (
	// A tree of up to quickNodes nodes with quickThreads threads each has a round every period.
	quickNodes, quickThreads = 8, 4
	// No other waits for more than maxStretch periods, or is stretched beyond slowPeriod.
	maxStretch = 25
	slowPeriod = 500 * time.Millisecond
)

// gap is the time from the start of a round to that of the next, in a job of this age. A large
// tree has large buffers to move, and a small node few threads to share a round's cost. A lone
// node's threads trade at once. Fresh solvers gain most, so a young job keeps the period.
func (s Settings) gap(age time.Duration, nodes, threads int) time.Duration {
	stretch := max(nodes, quickNodes) * quickThreads / (quickNodes * min(max(threads, 1), quickThreads))
	if nodes == 1 {
		stretch = maxStretch
	}
	const gapsPerAge = 4
	return min(max(age/gapsPerAge, s.Period), s.Period*time.Duration(min(stretch, maxStretch)), s.longestGap())
}

func (s Settings) longestGap() time.Duration { return max(s.Period, slowPeriod) }
