package schedule

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func randomClaims(random *rand.Rand, count, nodes int) []Claim {
	claims := make([]Claim, count)
	for i := range claims {
		claims[i] = Claim{Priority: math.Pow(10, float64(random.IntN(4))-1) * float64(1+random.IntN(5)), Demand: 1 + random.IntN(1+random.IntN(nodes))}
	}
	return claims
}

func TestVolumesFollowPriorities(t *testing.T) {
	if got := Volumes([]Claim{{1, 100}, {3, 100}, {100, 2}, {0.001, 100}}, 11); !slices.Equal(got, []int{2, 6, 2, 1}) {
		t.Errorf("got %v", got)
	}
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		nodes := 1 + random.IntN(200)
		claims := randomClaims(random, 1+random.IntN(min(nodes, 20)), nodes)
		volumes := Volumes(claims, nodes)
		// Some level must put every volume within one node of its ideal share.
		sum, wanted, lowest, highest := 0, 0, 0.0, math.Inf(1)
		for i, c := range claims {
			if sum, wanted = sum+volumes[i], wanted+c.Demand; volumes[i] < 1 || volumes[i] > c.Demand {
				t.Fatalf("seed %d: %v got %d", seed, c, volumes[i])
			}
			if lowest = max(lowest, float64(volumes[i]-1)/c.Priority); volumes[i] < c.Demand {
				highest = min(highest, float64(volumes[i]+1)/c.Priority)
			}
		}
		if sum != min(nodes, wanted) || lowest > highest {
			t.Fatalf("seed %d: %v got %v of %d nodes", seed, claims, volumes, nodes)
		}
	}
}

func hosts(nodes, each int) []int {
	hostOf := make([]int, nodes)
	for node := range hostOf {
		hostOf[node] = node / each
	}
	return hostOf
}

func TestResizeMovesNoNodeWithoutNeed(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		nodes := 10 + random.IntN(100)
		jobs, hostOf := make([]Job, 10), hosts(nodes, 1+random.IntN(8))
		for range 20 {
			var before [][]int
			for j, volume := range Volumes(randomClaims(random, len(jobs), nodes), nodes) {
				jobs[j].Volume, jobs[j].Cached = volume*min(random.IntN(5), 1), random.Perm(nodes)[:3]
				before = append(before, slices.Clone(jobs[j].Members))
			}
			Assign(jobs, hostOf)
			var all []int
			for j, job := range jobs {
				kept := min(len(before[j]), job.Volume)
				if all = append(all, job.Members...); len(job.Members) != job.Volume || !slices.Equal(job.Members[:kept], before[j][:kept]) {
					t.Fatalf("seed %d: %v became %v at volume %d", seed, before[j], job.Members, job.Volume)
				}
			}
			if slices.Sort(all); len(slices.Compact(slices.Clone(all))) != len(all) {
				t.Fatalf("seed %d: a node has two jobs: %v", seed, jobs)
			}
		}
	}
}

func TestRegrowthPrefersItsSolversAndThenItsHosts(t *testing.T) {
	jobs := []Job{{Volume: 2}, {Volume: 3, Members: []int{4}, Cached: []int{1}}}
	if Assign(jobs, hosts(6, 2)); !slices.Equal(jobs[1].Members, []int{4, 1, 5}) {
		t.Errorf("got %v", jobs)
	}
}

func TestBarredJobSwapsWithAnother(t *testing.T) {
	jobs := []Job{{Volume: 1, Members: []int{0}}, {Volume: 1, Members: []int{1}, Barred: map[int]bool{1: true}}}
	if Assign(jobs, hosts(2, 1)); !slices.Equal(jobs[0].Members, []int{1}) || !slices.Equal(jobs[1].Members, []int{0}) {
		t.Errorf("got %v", jobs)
	}
}

func TestUrgentJobPassesTheBacklog(t *testing.T) {
	var queue Queue
	entries := make([]*Entry, 100)
	for i := range entries {
		entries[i] = &Entry{Priority: 1}
	}
	queue.Admit(entries, 1)
	urgent := &Entry{Priority: 10}
	entries = append(entries, urgent)
	if queue.Admit(entries, 1); !entries[0].Admitted || urgent.Admitted {
		t.Error("a job lost its node during its turn")
	}
	if queue.Admit(entries[1:], 1); !urgent.Admitted {
		t.Error("the urgent job is not next")
	}
}

func TestNoJobStarves(t *testing.T) {
	var queue Queue
	humble := &Entry{Priority: 1}
	flood := []*Entry{{Priority: 20}}
	queue.Admit(flood, 1)
	for served := 0; !humble.Admitted; served++ {
		if served > 21 {
			t.Fatal("a flood of urgent jobs keeps another out")
		}
		flood = append(slices.DeleteFunc(flood, func(e *Entry) bool { return e.Admitted }), &Entry{Priority: 20}, &Entry{Priority: 20})
		queue.Admit(append(slices.Clone(flood), humble), 1)
	}

	endless := []*Entry{{Priority: 1}, {Priority: 1}, {Priority: 4}}
	for range 7 * 24 * 60 {
		queue.Admit(endless, 1)
		endless[slices.IndexFunc(endless, func(e *Entry) bool { return e.Admitted })].RunTime += time.Minute
	}
	if ratio := float64(endless[2].RunTime) / float64(endless[0].RunTime+endless[1].RunTime); ratio < 3.5 || ratio > 4.5 || min(endless[0].RunTime, endless[1].RunTime) < 12*time.Hour {
		t.Errorf("three jobs without an end ran for %v, %v and %v", endless[0].RunTime, endless[1].RunTime, endless[2].RunTime)
	}
}

// BenchmarkRebalance replaces one of 1,000 jobs on 10,000 nodes, or all priorities.
func BenchmarkRebalance(b *testing.B) {
	for name, changed := range map[string]int{"one job": 1, "every job": 1000} {
		b.Run(name, func(b *testing.B) {
			const count, nodes = 1000, 10_000
			random := rand.New(rand.NewPCG(1, 0))
			claims, jobs, hostOf := randomClaims(random, count, nodes), make([]Job, count), hosts(nodes, 8)
			var queue Queue
			entries := make([]*Entry, count)
			for j := range entries {
				entries[j] = &Entry{Priority: claims[j].Priority}
			}
			for b.Loop() {
				copy(claims[random.IntN(count-changed+1):], randomClaims(random, changed, nodes))
				queue.Admit(entries, nodes)
				for j, volume := range Volumes(claims, nodes) {
					jobs[j].Volume = volume
				}
				Assign(jobs, hostOf)
			}
		})
	}
}
