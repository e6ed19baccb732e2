package cube

// A probabilistic backdoor is a small set of variables under most of whose assignments
// propagation alone finds a conflict. It is sought by replacing one variable at a time
// (Semenov, Pavlenko, Chivilikhin and Kochemazov, AAAI 2022).

import (
	"math/rand/v2"
	"slices"

	"github.com/shoalsat/shoal/internal/clausal"
)

const backdoorSize, backdoorPool, backdoorTries = 10, 200, 20_000

// findBackdoor also returns the share of its assignments that fail.
func (l *lookahead) findBackdoor() (door []clausal.Lit, share float64) {
	pool, random := l.likeliest(backdoorPool), rand.New(rand.NewPCG(1, 1))
	door, pool = pool[:min(backdoorSize, len(pool))], pool[min(backdoorSize, len(pool)):]
	left := l.survivors(door)
	for try := 0; try < backdoorTries && len(pool) > 0 && left > 0 && !l.Exhausted(); try++ {
		inside, outside := &door[random.IntN(len(door))], &pool[random.IntN(len(pool))]
		*inside, *outside = *outside, *inside
		if now := l.survivors(door); now <= left {
			left = now
		} else {
			*inside, *outside = *outside, *inside
		}
	}
	return door, 1 - float64(left)/float64(int(1)<<len(door))
}

func (l *lookahead) survivors(door []clausal.Lit) (count int) {
	if len(door) == 0 {
		return 1
	}
	for _, half := range [...]clausal.Lit{door[0], door[0].Not()} {
		before := len(l.Trail)
		if l.Assume(half) {
			count += l.survivors(door[1:])
		}
		l.Undo(before)
	}
	return count
}

// splitAlong skips the variables that propagation has given a value.
func (l *lookahead) splitAlong(words []int32, door []clausal.Lit) []int32 {
	at := slices.IndexFunc(door, l.IsOpen)
	if at < 0 {
		return append(words, 0)
	}
	return l.branch(words, door[at], func(words []int32) []int32 { return l.splitAlong(words, door[at+1:]) })
}
