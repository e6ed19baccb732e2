package cdcl

import "github.com/shoalsat/shoal/internal/mem"

// scores order the decisions of stable mode. The usual order is exponential
// VSIDS (Eén and Sörensson, SAT 2003): each conflict adds a growing increment to
// its variables, so older conflicts fade.
type scores struct {
	current   *heap
	activity  heap
	increment float64
	chb       chb
}

const maxActivity = 1e150

func (sc *scores) resize(pool *mem.Pool, n int, heuristic int) {
	sc.activity.resize(pool, n)
	if heuristic != heuristicVSIDS {
		sc.chb.reward.resize(pool, n)
		sc.chb.lastConflict = mem.Resize(pool, sc.chb.lastConflict, n)
	}
}

// admit adds a variable with a score that only breaks ties.
func (sc *scores) admit(v variable, score float64) {
	sc.activity.score[v] = score
	if sc.chb.lastConflict != nil {
		sc.chb.reward.score[v] = score / 1024
	}
	sc.current.insert(v)
}

func (sc *scores) bumpActivity(variables []variable, decayPerMille int) {
	h := &sc.activity
	for _, v := range variables {
		score := mem.At(h.score, v)
		*score += sc.increment
		if slot := *mem.At(h.slot, v); slot != 0 {
			h.siftUp(slot, heapEntry(v, *score))
		}
	}
	sc.increment *= 1000 / float64(1000-decayPerMille)
	if sc.increment > maxActivity {
		for v := range h.score {
			h.score[v] /= maxActivity
		}
		sc.increment /= maxActivity
		h.fill()
	}
}
