package race

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"time"

	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/process"
	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/results"
	"github.com/shoalsat/shoal/internal/cnf"
)

// heat is the part of a race that concerns one instance.
type heat struct {
	*Race
	instance results.Instance
	scratch  string
}

func (h *heat) original() string { return filepath.Join(h.Folder, h.instance.File) }
func (h *heat) unpacked() string { return filepath.Join(h.scratch, "formula.cnf") }

// run rotates the order of the solvers, so that none always goes first.
func (h *heat) run(ctx context.Context, rotation int, record func(results.Run) error) error {
	if err := unpack(ctx, h.original(), h.unpacked()); err != nil {
		return err
	}
	for round, seed := range h.Seeds {
		for turn := range h.Solvers {
			run, err := h.attempt(ctx, h.Solvers[(rotation+round+turn)%len(h.Solvers)], seed)
			if err != nil {
				return err
			}
			if err := record(run); err != nil {
				return err
			}
		}
	}
	return nil
}

func (h *heat) attempt(ctx context.Context, solver Solver, seed uint64) (results.Run, error) {
	// Output goes to files, as draining a pipe would take CPU time from the solver.
	stdout, err := os.Create(filepath.Join(h.scratch, "stdout"))
	if err != nil {
		return results.Run{}, err
	}
	defer stdout.Close()
	stderr, err := os.Create(filepath.Join(h.scratch, "stderr"))
	if err != nil {
		return results.Run{}, err
	}
	defer stderr.Close()

	debug.FreeOSMemory() // collect the last model check now, not beside the solver
	usage, err := process.Run(ctx, solver.arguments(h.unpacked(), seed), stdout, stderr, h.Limit)
	if err != nil {
		return results.Run{}, err
	}
	run := results.Run{
		Instance: h.instance, Solver: solver.Name, Seed: seed, Limit: h.Limit.Seconds(),
		Wall: roundedSeconds(usage.Wall), CPU: roundedSeconds(usage.CPU), PeakBytes: usage.PeakBytes,
	}
	exited, conventional := outcomeOfExitCode[usage.State.ExitCode()]
	switch {
	case usage.TimedOut:
		run.Outcome = results.Timeout
	case !conventional:
		run.Outcome, run.Detail = results.Crash, usage.State.String()+excerpt(stderr)
	default:
		err = h.judge(ctx, &run, stdout.Name(), exited)
	}
	return run, err
}

// judge sets the run's outcome. An error is the harness's, not the solver's.
func (h *heat) judge(ctx context.Context, run *results.Run, outputPath string, exited results.Outcome) error {
	output, err := os.ReadFile(outputPath)
	if err != nil {
		return err
	}
	claim, fault := parseAnswer(output, exited)
	if claim.outcome == results.Sat && len(claim.values) > 0 {
		formula, err := cnf.ReadFile(ctx, h.unpacked(), cnf.ReadOptions{})
		if err != nil {
			return fmt.Errorf("cannot check the model: %w", err)
		}
		fault = checkModel(formula, claim.values)
		run.Verified = fault == nil
	}
	run.Outcome = results.Wrong
	switch {
	case fault != nil:
		run.Detail = fault.Error()
	case run.Verified && run.Expected == results.Unsat:
		run.Detail = "the manifest expects UNSAT, yet the model satisfies the formula"
	case claim.outcome.Solved() && run.Expected.Solved() && claim.outcome != run.Expected:
		run.Detail = fmt.Sprintf("answered %s, expected %s", claim.outcome, run.Expected)
	case claim.outcome == results.Sat && !run.Verified && !h.AllowNoModel:
		run.Detail = "answered SAT without a model"
	default:
		run.Outcome = claim.outcome
	}
	return nil
}

func roundedSeconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e6 }

// excerpt returns the start of a solver's error output, on one line.
func excerpt(stderr *os.File) string {
	start := make([]byte, 300)
	length, _ := stderr.ReadAt(start, 0) // short output gives io.EOF
	words := bytes.Fields(start[:length])
	if len(words) == 0 {
		return ""
	}
	return ": " + strings.ToValidUTF8(string(bytes.Join(words, []byte(" "))), "?")
}

func unpack(ctx context.Context, from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	content, err := cnf.Unpack(source)
	if err != nil {
		return err
	}
	defer content.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	for err == nil {
		if err = ctx.Err(); err == nil {
			_, err = io.CopyN(target, content, 1<<20)
		}
	}
	if err == io.EOF { //nolint:errorlint // a wrapped EOF means a truncated archive
		err = nil
	}
	return errors.Join(err, target.Close())
}
