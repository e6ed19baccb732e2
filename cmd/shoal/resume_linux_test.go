package main

import (
	"flag"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"
)

var resumeSeeds = flag.Int("resume-seeds", 2, "how many seeds BenchmarkResume tries on each formula")

// BenchmarkResume takes unsatisfiable formulas after -args. It times a solve, kills
// another at 70% of that time, and reports what share of it the resumed one takes.
func BenchmarkResume(b *testing.B) {
	if flag.NArg() == 0 {
		b.Skip("name the formulas after -args")
	}
	timed := func(arguments []string) time.Duration {
		began := time.Now()
		if result := run(b, arguments...); result.exitCode != exitUnsatisfiable {
			b.Fatalf("%q: exit code %d\n%s", arguments, result.exitCode, result.stderr)
		}
		return time.Since(began)
	}
	for b.Loop() {
		var shares []float64
		for _, path := range flag.Args() {
			for seed := range *resumeSeeds {
				plain := []string{"--seed", strconv.Itoa(seed + 1), path}
				saving := append([]string{"--checkpoint", b.TempDir(), "--checkpoint-every", "1s"}, plain...)
				full, victim := timed(plain), exec.Command(binary, saving...)
				must(b, victim.Start())
				kill := time.AfterFunc(full*7/10, func() { _ = victim.Process.Kill() })
				if _ = victim.Wait(); kill.Stop() {
					b.Logf("%s, seed %d: left out, since it ended before the kill", filepath.Base(path), seed+1)
					continue
				}
				resumed := timed(saving)
				shares = append(shares, resumed.Seconds()/full.Seconds())
				b.Logf("%s, seed %d: %.1f s in full, %.1f s resumed", filepath.Base(path), seed+1, full.Seconds(), resumed.Seconds())
			}
		}
		slices.Sort(shares)
		b.ReportMetric(100*(shares[len(shares)/2]+shares[(len(shares)-1)/2])/2, "median-%")
		b.ReportMetric(100*shares[len(shares)-1], "worst-%")
	}
}
