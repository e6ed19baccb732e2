package cdcl

import (
	"slices"
	"testing"

	"github.com/shoalsat/shoal/internal/mem"
)

// A wrong order loses no answer, only speed, so no other test would notice.

func TestHeapPopsInScoreOrder(t *testing.T) {
	const n = 500
	rng := seeded(1)
	var pool mem.Pool
	var h heap
	h.resize(&pool, n)
	h.fill()
	for range 5000 {
		v := variable(1 + rng.IntN(n-1))
		if h.set(v, float64(rng.IntN(1000))); !h.contains(v) {
			h.insert(v)
		}
		if rng.IntN(2) == 0 {
			continue
		}
		for other := variable(1); other < n; other++ {
			if h.contains(other) && h.score[other] > h.score[h.top()] {
				t.Fatalf("variable %d outscores the top", other)
			}
		}
		h.pop()
	}
}

func TestQueueMovesToFrontLikeAList(t *testing.T) {
	const n = 6000
	rng := seeded(2)
	var pool mem.Pool
	q := queue{place: make([]uint32, n)}
	q.pack(&pool)
	var list []variable
	for v := variable(1); v < n; v++ {
		q.toFront(v)
		q.release(v)
		list = append(list, v)
	}
	values := make([]truth, 2*n)
	for range 200 {
		var bumped, front []variable
		for _, v := range rng.Perm(n - 1)[:300] {
			bumped = append(bumped, variable(v+1))
			values[2*(v+1)] = isTrue
		}
		q.bump(&pool, bumped)
		list = slices.DeleteFunc(list, func(v variable) bool {
			if values[v.positive()] == isTrue {
				front = append(front, v)
			}
			return values[v.positive()] == isTrue
		})
		list = append(list, front...)
		clear(values)
		for _, v := range bumped {
			q.release(v)
		}
		for _, want := range slices.Backward(list[len(list)-400:]) {
			if got := q.best(values); got != want {
				t.Fatalf("decided %d, want %d", got, want)
			}
			values[want.positive()] = isTrue
		}
		clear(values)
		for _, v := range list[len(list)-400:] {
			q.release(v)
		}
	}
}

func TestAverageStartsWithoutBias(t *testing.T) {
	var a average
	a.update(7, 1e5)
	if got := a.value(); got < 6.999 || got > 7.001 {
		t.Errorf("the average of one 7 is %v", got)
	}
}
