package agent

import "testing"

func TestCriticalPathCountsWaiting(t *testing.T) {
	var path criticalPath
	for round, c := range []struct {
		ticks []int64
		want  int64
	}{
		{[]int64{10, 45}, 45}, // The second thread is deep in a simplifier,
		{[]int64{20, 45}, 45}, // so the first waits 25 ticks for the round before,
		{[]int64{30, 45}, 55}, // and is that much behind from then on.
		{[]int64{40, 45}, 65},
		{[]int64{50, 50}, 75},
	} {
		if got := path.endRound(c.ticks); got != c.want {
			t.Errorf("round %d ends at %d, want %d", round, got, c.want)
		}
	}
}
