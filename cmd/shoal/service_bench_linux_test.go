package main

import (
	"cmp"
	"io/fs"
	"math"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/internal/gen"
)

func reportTimes(b *testing.B, times []time.Duration) {
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(times[len(times)*9/10].Seconds()*1000, "p90-ms")
}

// fullService has two nodes on a joined host, and a job without an end on both.
func fullService(b *testing.B) (s *service, settle func()) {
	s = startService(b, 0)
	s.join(2)
	background := s.submit(endless(), job.Spec{})
	return s, func() {
		s.awaitThreads(background, 2)
		time.Sleep(200 * time.Millisecond)
	}
}

// BenchmarkServiceFirstSolver times from before a job's record is written until an engine has the formula and searches.
func BenchmarkServiceFirstSolver(b *testing.B) {
	s, settle := fullService(b)
	var times []time.Duration
	for b.Loop() {
		settle()
		id := s.submit(gen.Pigeonhole(5, 5), job.Spec{})
		_, err := s.Wait(b.Context(), id)
		must(b, err)
		j := s.awaitEnd(id)
		times = append(times, j.Started.Sub(j.Submitted))
	}
	reportTimes(b, times)
}

func BenchmarkServiceTrivialSolve(b *testing.B) {
	s, settle := fullService(b)
	path := writeFormula(b, gen.Pigeonhole(2, 2))
	var times []time.Duration
	for b.Loop() {
		settle()
		began := time.Now()
		s.command(exitSatisfiable, "solve", "--cluster", s.url, path)
		times = append(times, time.Since(began))
	}
	reportTimes(b, times)
}

// BenchmarkServiceRestart times from kill -9 until a job searches again, as its host reports it.
func BenchmarkServiceRestart(b *testing.B) {
	s := startService(b, 2, "--checkpoint-every", "1s")
	id := s.submit(endless(), job.Spec{})
	var times []time.Duration
	for b.Loop() {
		time.Sleep(2 * time.Second)
		began := time.Now()
		s.restart(syscall.SIGKILL, -1)
		stored := s.awaitJob(id, "is known", func(job.Job) bool { return true })
		s.awaitJob(id, "searches", func(j job.Job) bool { return j.Resumed && j.Conflicts > stored.Conflicts })
		times = append(times, time.Since(began))
	}
	reportTimes(b, times)
}

// BenchmarkServiceStream runs 200 mixed jobs, at most a given number at once.
func BenchmarkServiceStream(b *testing.B) {
	for name, c := range map[string]struct{ nodes, open int }{"queue on 2 nodes": {2, 200}, "3 jobs on 8 nodes": {8, 3}} {
		b.Run(name, func(b *testing.B) {
			s := startService(b, c.nodes/2)
			s.join(c.nodes / 2)
			s.awaitNodes(c.nodes)
			r, worst := &stream{service: s, effort: 2}, 0.0
			for done := 0; done < 200; time.Sleep(50 * time.Millisecond) {
				jobs, err := s.Jobs(b.Context())
				must(b, err)
				open := slices.DeleteFunc(jobs, func(j job.Job) bool { return j.State.Ended() })
				done, worst = len(r.formulas)-len(open), max(worst, unfairness(open, c.nodes))
				r.submit(min(c.open-len(open), 200-len(r.formulas)))
			}
			r.check()
			time.Sleep(time.Second) // for the hosts' last reports
			seconds := s.awaitStatus("it replies", func(job.Status) bool { return true }).NodeSeconds
			b.ReportMetric(100*seconds.Assigned/seconds.Wanted, "%assigned")
			b.ReportMetric(100*seconds.Busy/seconds.Wanted, "%busy")
			b.ReportMetric(worst, "nodes-off-share")
		})
	}
}

// unfairness is how far a job is from its exact share. It is 0 unless all demands have grown.
func unfairness(open []job.Job, nodes int) (worst float64) {
	running := slices.DeleteFunc(slices.Clone(open), func(j job.Job) bool { return j.State != job.Running })
	share := func(j job.Job, level float64) float64 {
		return min(max(level*j.Priority, 1), float64(cmp.Or(j.MaxThreads, nodes)))
	}
	total := func(level float64) (sum float64, threads int) {
		for _, j := range running {
			sum, threads = sum+share(j, level), threads+j.Threads
		}
		return sum, threads
	}
	// A job that has just answered still shows its threads until its result is stored.
	if _, threads := total(0); threads > nodes || slices.ContainsFunc(running, func(j job.Job) bool { return j.RunSeconds < 0.25 }) {
		return 0
	}
	level := 0.0
	for sum := 0.0; sum < float64(nodes) && level < float64(nodes); sum, _ = total(level) {
		level += 0.001
	}
	for _, j := range running {
		worst = max(worst, math.Abs(float64(j.Threads)-share(j, level)))
	}
	return worst
}

// BenchmarkServiceSoak logs what a service holds after each 500 short jobs, with 200 results kept.
func BenchmarkServiceSoak(b *testing.B) {
	s := startService(b, 2, "--keep-jobs", "200")
	for jobs := 500; jobs <= 4000; jobs += 500 {
		for range 10 {
			var ids []string
			for range 50 {
				ids = append(ids, s.submit(gen.Pigeonhole(5, 4+len(ids)%2), job.Spec{}))
			}
			for _, id := range ids {
				_, err := s.Wait(b.Context(), id)
				must(b, err)
			}
		}
		time.Sleep(2 * time.Second)
		var disk int64
		must(b, filepath.Walk(s.data, func(_ string, info fs.FileInfo, err error) error {
			if err == nil {
				disk += info.Size()
			}
			return err
		}))
		metrics := s.fetch(http.StatusOK, "GET", "/metrics", "")
		read := func(name string) float64 {
			value, err := strconv.ParseFloat(regexp.MustCompile(`(?m)^` + name + ` (\S+)`).FindStringSubmatch(metrics)[1], 64)
			must(b, err)
			return value
		}
		b.Logf("%d jobs: %.0f MiB resident, %.0f goroutines, %.0f descriptors, %d subprocesses, %d KiB on disk",
			jobs, read("process_resident_memory_bytes")/(1<<20), read("go_goroutines"), read("process_open_fds"), len(s.subprocesses()), disk>>10)
	}
}
