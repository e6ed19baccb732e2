package report

import (
	"math"

	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/results"
)

// score sums up one solver on some instances. An instance weighs the same
// however many runs it had, so solved may be a fraction.
type score struct {
	solved    float64
	par2      float64
	cpu       float64
	peakBytes int64
	// ratio is the geometric mean of the solver's time over the baseline's, on
	// the compared instances: those that both solved.
	ratio    float64
	compared int
}

func (r *Report) score(solver string, instances []*instance) score {
	var s score
	var logRatios float64
	for _, instance := range instances {
		runs := instance.runs[solver]
		weight := 1 / float64(len(runs))
		for _, run := range runs {
			seconds := 2 * r.limit
			if run.Outcome.Solved() {
				s.solved += weight
				seconds = run.Wall
			}
			s.par2 += weight * seconds / float64(len(instances))
			s.cpu += weight * run.CPU
			s.peakBytes = max(s.peakBytes, run.PeakBytes)
		}
		ours, weSolved := meanLogTime(runs)
		theirs, theySolved := meanLogTime(instance.runs[r.baseline])
		if weSolved && theySolved {
			logRatios += ours - theirs
			s.compared++
		}
	}
	if s.compared > 0 {
		s.ratio = math.Exp(logRatios / float64(s.compared))
	}
	return s
}

// clockResolution keeps a recorded time of 0 out of logarithms and divisors.
const clockResolution = 1e-6

func meanLogTime(runs []results.Run) (mean float64, solved bool) {
	var sum, count float64
	for _, run := range runs {
		if run.Outcome.Solved() {
			sum += math.Log(max(run.Wall, clockResolution))
			count++
		}
	}
	return sum / max(count, 1), count > 0
}
