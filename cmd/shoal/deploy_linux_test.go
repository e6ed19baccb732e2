package main

// These tests run the files in configs/, with stand-ins for ssh and the harnesses.

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/shoalsat/shoal/internal/gen"
)

// deploy copies a folder of configs/ and puts the binary and an ssh beside its files.
func deploy(t *testing.T, name string) (folder string, environment []string) {
	t.Helper()
	folder = t.TempDir()
	must(t, os.CopyFS(folder, os.DirFS(filepath.Join("../../configs", name))))
	// A child that another test is starting could hold a file that this process wrote open.
	script := `cp "$0" shoal && printf '#!/bin/sh\nfor last; do :; done\nexec sh -c "$last"\n' >ssh && chmod +x ssh`
	install := exec.Command("sh", "-c", script, binary)
	install.Dir = folder
	must(t, install.Run())
	return folder, append(os.Environ(), "PATH="+folder+":"+os.Getenv("PATH"), "SHOAL_TOKEN=")
}

func need(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Skip(err)
		}
	}
}

func startProgram(t *testing.T, environment []string, arguments ...string) *running {
	t.Helper()
	r := prepare(t)
	path, err := exec.LookPath(arguments[0])
	must(t, err)
	r.Path, r.Args, r.Env = path, arguments, environment
	r.Cancel = func() error { return syscall.Kill(-r.Process.Pid, syscall.SIGKILL) }
	must(t, r.Start())
	t.Cleanup(func() { _ = r.Wait() })
	return r
}

// onlyHosts are the arguments of a leader on loopback that needs a host to finish.
var onlyHosts = []string{"--listen", "127.0.0.1:0", "--threads", "0"}

func TestRankZeroLeadsAndTheOthersJoin(t *testing.T) {
	t.Parallel()
	need(t, "bash")
	folder, environment := deploy(t, "slurm")
	address := freeAddress(t)
	host, port, _ := strings.Cut(address, ":")
	environment = append(environment, "SHOAL_TOKEN="+testToken, "SHOAL_LEADER="+host, "SHOAL_PORT="+port, "SHOAL_JOIN_FLAGS=--threads 1")
	var ranks []*running
	arguments := append([]string{"bash", filepath.Join(folder, "by-rank.sh"), "--listen", address, "--threads", "0"}, gated(t, 1)...)
	for _, rank := range []string{"SLURM_PROCID=0", "OMPI_COMM_WORLD_RANK=1", "PMI_RANK=2"} {
		ranks = append(ranks, startProgram(t, append(environment, "SLURM_PROCID=0", rank), arguments...))
	}
	for rank, want := range []int{exitUnsatisfiable, 0, 0} {
		ranks[rank].expectExit(t, want)
	}
}

func TestHarnessOf2022(t *testing.T) {
	t.Parallel()
	need(t, "python3", "pgrep", "pkill")
	folder, environment := deploy(t, "competition-2022")
	start := func(task string) (*running, string) {
		arguments, err := json.Marshal(onlyHosts)
		must(t, err)
		input := writeFile(t, "input.json", fmt.Sprintf(`{%s, "worker_node_ips": ["127.0.0.2"], "solver_argument_list": %s}`, task, arguments))
		return startProgram(t, environment, "python3", filepath.Join(folder, "solver"), filepath.Dir(input)), filepath.Dir(input)
	}
	expect := func(solver *running, run string, code int, line string) {
		t.Helper()
		solver.expectExit(t, 0)
		var out struct {
			ReturnCode int `json:"return_code"`
			Artifacts  map[string]string
		}
		text, err := os.ReadFile(filepath.Join(run, "solver_out.json"))
		must(t, err)
		must(t, json.Unmarshal(text, &out))
		stdout, _ := os.ReadFile(out.Artifacts["stdout_path"])
		if _, err := os.Stat(out.Artifacts["stderr_path"]); err != nil || out.ReturnCode != code || !strings.Contains(string(stdout), line) {
			t.Errorf("got %s and %s", text, stdout)
		}
	}
	solver, run := start(fmt.Sprintf(`"formula_file": %q, "timeout_seconds": 100`, writeFormula(t, gen.Pigeonhole(5, 4))))
	expect(solver, run, exitUnsatisfiable, "\ns UNSATISFIABLE\n")
	solver, run = start(fmt.Sprintf(`"problem_path": %q, "timeout_seconds": 1`, writeFormula(t, endless())))
	expect(solver, run, exitUnknown, "\ns UNKNOWN\n")

	startProgram(t, environment, "sh", filepath.Join(folder, "worker"))
	awaitStatus := func(want string) {
		t.Helper()
		eventually(t, "the worker is "+want, func() bool {
			var got struct {
				Status    string
				Timestamp int64
			}
			text, _ := os.ReadFile(filepath.Join(folder, "worker_node_status.json"))
			return json.Unmarshal(text, &got) == nil && got.Status == want && got.Timestamp > 0
		})
	}
	stray := startProgram(t, environment, filepath.Join(folder, "shoal"), "join", "--threads", "1", "nats://"+freeAddress(t))
	awaitStatus("BUSY")
	// It matches only the binary in its own folder, which is this test's.
	startProgram(t, environment, "sh", filepath.Join(folder, "cleanup")).expectExit(t, 0)
	stray.expectExit(t, -1)
	awaitStatus("READY")
}

func TestHarnessOf2026(t *testing.T) {
	t.Parallel()
	need(t, "python3", "pkill")
	folder, environment := deploy(t, "competition-2026")
	harness := writeFile(t, "harness.py", `
import enum, pathlib, subprocess, sys, types
folder, formula = map(pathlib.Path, sys.argv[1:3])
codes = enum.Enum("SolverResultCode", {"UNKNOWN": 0, "SAT": 10, "UNSAT": 20, "INDETERMINATE": -6})
sys.modules["common.solver_io"] = types.SimpleNamespace(SolverInput=object, SolverResultCode=codes)
sys.path.insert(0, str(folder))
import solver_cmd
solver_cmd.SHOAL = str(folder / "shoal")
task = types.SimpleNamespace(formula_file=formula, run_dir=folder, solver_argument_list=sys.argv[3:],
    timeout_seconds=100, node_ip="127.0.0.1", worker_node_ips=["127.0.0.1", "127.0.0.2"])
stdout = folder / "stdout.log"
print(solver_cmd.get_solver_result(stdout).name)
subprocess.run(solver_cmd.get_run_command(task), stdout=stdout.open("wb"))
print(solver_cmd.get_solver_result(stdout).name, (folder / "hosts").read_text().split())
subprocess.run(solver_cmd.get_cleanup_command(), check=True)
`)
	r := startProgram(t, environment, append([]string{"python3", harness, folder, writeFormula(t, gen.Pigeonhole(4, 4))}, onlyHosts...)...)
	r.expectExit(t, 0)
	if got := r.stdout.String(); got != "INDETERMINATE\nSAT ['127.0.0.2']\n" {
		t.Errorf("got %q and %s", got, &r.stderr)
	}
}
