package stats

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/shoalsat/shoal/cluster"
)

// formatVersion changes only if a field goes or changes its meaning.
const formatVersion = 1

// readerPatience lets a pipe's reader start just after a quick solve.
const readerPatience = time.Second

type document struct {
	Version            int           `json:"version"`
	Result             string        `json:"result"`
	Winner             string        `json:"winner"`
	WallSeconds        float64       `json:"wall_seconds"`
	CPUSeconds         float64       `json:"cpu_seconds"`
	OverheadCPUSeconds float64       `json:"overhead_cpu_seconds"`
	Threads            int           `json:"threads"`
	Conflicts          int64         `json:"conflicts"`
	Propagations       int64         `json:"propagations"`
	PeakMemoryBytes    int64         `json:"peak_memory_bytes"`
	Resumed            bool          `json:"resumed"`
	Sharing            sharing       `json:"sharing"`
	Restarts           restarts      `json:"restarts"`
	Hosts              int           `json:"hosts"`
	HostsLost          int           `json:"hosts_lost"`
	DroppedMessages    int64         `json:"dropped_messages"`
	Checkpoints        checkpoints   `json:"checkpoints"`
	Memory             memory        `json:"memory"`
	Proof              proof         `json:"proof,omitzero"`
	Cubes              cubes         `json:"cubes,omitzero"`
	Deterministic      deterministic `json:"deterministic,omitzero"`
	Models             *Models       `json:"models,omitzero"`
}

// Models describes a list of them.
type Models struct {
	Count int `json:"count"`
	// Complete says that there are no more.
	Complete bool `json:"complete"`
}

type cubes struct {
	Share    float64 `json:"share"`
	Refuted  int64   `json:"refuted"`
	Splits   int64   `json:"splits"`
	Reissued int64   `json:"reissued"`
}

type deterministic struct {
	Ticks          int64   `json:"ticks"`
	WaitingSeconds float64 `json:"waiting_seconds"`
}

type proof struct {
	Clauses int     `json:"clauses"`
	Bytes   int64   `json:"bytes"`
	Seconds float64 `json:"seconds"`
}

type memory struct {
	BudgetBytes  int64      `json:"budget_bytes"`
	BudgetSource string     `json:"budget_source"`
	Decisions    []decision `json:"decisions"`
}

type decision struct {
	At     time.Time `json:"at"`
	Reason string    `json:"reason"`
}

type checkpoints struct {
	Written int     `json:"written"`
	Seconds float64 `json:"seconds"`
}

type sharing struct {
	Rounds   int64 `json:"rounds"`
	Exported int64 `json:"exported"`
	Shared   int64 `json:"shared"`
	Filtered int64 `json:"filtered"`
	Imported int64 `json:"imported"`
}

type restarts struct {
	Crash  int `json:"crash"`
	Memory int `json:"memory"`
}

// WriteFile writes a solve's statistics. The models may be nil.
func WriteFile(path string, result cluster.Result, models *Models) error {
	stats, decisions := result.Stats, []decision{}
	for _, d := range stats.Memory.Decisions {
		decisions = append(decisions, decision(d))
	}
	text, err := json.MarshalIndent(document{
		Version:            formatVersion,
		Result:             result.Status.String(),
		Winner:             result.Winner,
		WallSeconds:        stats.Wall.Seconds(),
		CPUSeconds:         stats.CPU.Seconds(),
		OverheadCPUSeconds: stats.Overhead.Seconds(),
		Threads:            stats.Threads,
		Conflicts:          stats.Conflicts,
		Propagations:       stats.Propagations,
		PeakMemoryBytes:    stats.PeakMemoryBytes,
		Memory:             memory{stats.Memory.BudgetBytes, stats.Memory.BudgetSource, decisions},
		Proof:              proof{stats.Proof.Clauses, stats.Proof.Bytes, stats.Proof.Time.Seconds()},
		Cubes:              cubes{stats.Cubes.Share, stats.Cubes.Refuted, stats.Cubes.Splits, stats.Cubes.Reissued},
		Deterministic:      deterministic{stats.Lockstep.Ticks, stats.Lockstep.Waited.Seconds()},
		Models:             models,
		Resumed:            stats.Resumed,
		Hosts:              stats.Hosts,
		HostsLost:          stats.HostsLost,
		DroppedMessages:    stats.DroppedMessages,
		Checkpoints:        checkpoints{stats.Checkpoints.Written, stats.Checkpoints.Time.Seconds()},
		Sharing:            sharing(stats.Sharing),
		Restarts:           restarts(stats.Restarts),
	}, "", "  ")
	if err == nil {
		err = write(path, append(text, '\n'))
	}
	if err != nil {
		return fmt.Errorf("--stats: %w", err)
	}
	return nil
}

// write gives up on a named pipe that nobody reads, since the answer waits for it.
func write(path string, text []byte) error {
	if info, err := os.Stat(path); err != nil || info.Mode().Type() != fs.ModeNamedPipe {
		return os.WriteFile(path, text, 0o666)
	}
	for began := time.Now(); time.Since(began) < readerPatience; time.Sleep(readerPatience / 100) {
		pipe, err := os.OpenFile(path, os.O_WRONLY|unix.O_NONBLOCK, 0)
		if err == nil {
			_, err = pipe.Write(text)
			err = errors.Join(err, pipe.Close())
		}
		if !errors.Is(err, unix.ENXIO) {
			return err
		}
	}
	return fmt.Errorf("%s is a named pipe that nobody reads", path)
}

// CheckPath tells ahead of a solve whether WriteFile would fail, or overwrite
// one of the solve's inputs ("-" is standard input). It leaves no trace.
func CheckPath(path string, inputs ...string) error {
	if err := checkPath(path, inputs); err != nil {
		return fmt.Errorf("--stats: %w", err)
	}
	return nil
}

func checkPath(path string, inputs []string) error {
	info, err := os.Stat(path)
	if err != nil {
		return tryCreating(path)
	}
	if info.IsDir() {
		return fmt.Errorf("%s is a folder", path)
	}
	if err := Overwrites(path, inputs); err != nil {
		return err
	}
	// Opening and closing a named pipe would end its reader.
	if err := unix.Access(path, unix.W_OK); err != nil {
		return &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return nil
}

func tryCreating(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return nil // A link to a file that is yet to be written.
	}
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(path))
}

// Overwrites fails if writing to the path would destroy one of the inputs.
func Overwrites(path string, inputs []string) error {
	info, _ := os.Stat(path) // Then it is nil, and none of them.
	for _, input := range inputs {
		if input == "-" {
			input = "/dev/stdin"
		}
		if inputInfo, err := os.Stat(input); err == nil && info != nil && info.Mode().IsRegular() && os.SameFile(info, inputInfo) {
			return fmt.Errorf("%s is also an input, and would be overwritten", path)
		}
	}
	return nil
}
