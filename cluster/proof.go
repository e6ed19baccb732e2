package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/checkpoint"
	"github.com/shoalsat/shoal/cluster/internal/logs"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/internal/proof/assemble"
	"github.com/shoalsat/shoal/internal/proof/format"
	"github.com/shoalsat/shoal/internal/proof/prooffile"
)

// Proof asks for a proof if the formula is unsatisfiable. The zero value asks for none.
type Proof struct {
	// Path is the file, which is packed if its name ends in .zst, .gz, .xz or .lzma. It
	// appears only when it is whole. Until then the threads' logs are in the folder
	// Path.logs, or in the checkpoint's. If ctx ends after the refutation, Solve returns
	// Unknown, and the next with the same options writes the proof without a search.
	Path string
	// DRAT and Text replace LRAT and binary.
	DRAT, Text bool
}

// ProofStats describe a proof that has been written.
type ProofStats struct {
	// Clauses is how many it adds, and Bytes its size before packing.
	Clauses int
	Bytes   int64
	// Time is the part of the wall-clock time that came after the search.
	Time time.Duration
}

// openLogs is called before the formula is read, so that a bad path shows at once.
func (l *leader) openLogs() (err error) {
	path := l.options.Proof.Path
	if path == "" {
		return nil
	}
	if err := prooffile.Check(path); err != nil || l.saver != nil {
		return err
	}
	folder := path + ".logs"
	if prooffile.IsStream(path) {
		if folder, err = os.MkdirTemp("", "shoal-proof-"); err != nil {
			return err
		}
	}
	l.logs, err = logs.Open(folder, l.reporter.warn)
	return err
}

// adoptLogs goes on with the logs behind a checkpoint, which may be nil, or begins new ones.
func (l *leader) adoptLogs(formula [32]byte, saved *checkpoint.Checkpoint) (err error) {
	wanted, logged := l.options.Proof.Path != "", saved != nil && saved.Proof != 0
	switch {
	case saved != nil && saved.Answer != nil && (saved.Answer.Satisfiable || !wanted), !wanted && !logged:
		return nil
	case saved != nil && !logged:
		return fmt.Errorf("the checkpoint in %s was made without a proof, so none can be written from it; use another folder to start afresh", l.options.Checkpoint)
	case !wanted:
		l.reporter.note("the checkpoint was made for a proof, so the logging goes on")
	}
	if l.saver != nil {
		if l.logs, err = logs.Open(filepath.Join(l.options.Checkpoint, "proof"), l.reporter.warn); err != nil {
			return err
		}
		// Hosts that outlast a power cut here hold clauses that rest on these logs.
		l.logs.Durable, l.saver.logs = l.hub != nil, l.logs
	}
	switch {
	case logged && saved.Proof != l.logs.ID:
		return fmt.Errorf("the proof logs behind the checkpoint are missing from %s", l.logs.Path)
	case !l.logs.IsFor(formula) || l.saver == nil && l.logs.Winner == "":
		return l.logs.Begin(formula)
	}
	return nil
}

// closeLogs keeps those that a later run can use.
func (l *leader) closeLogs() {
	if l.saver != nil || l.logs.Winner != "" && !l.proven && !prooffile.IsStream(l.options.Proof.Path) {
		l.logs.Close()
	} else {
		l.logs.Remove()
	}
}

func (l *leader) logInto(work *agent.Work) (err error) {
	if l.logs != nil {
		work.Spool, err = l.logs.Stream(protocol.NewHostID())
	}
	return err
}

// prove writes the proof, if one is wanted.
func (l *leader) prove(ctx context.Context, config agent.Config) error {
	options := l.options.Proof
	if options.Path == "" {
		return nil
	}
	began := time.Now()
	l.reporter.note("the formula is refuted; assembling the proof")
	streams, err := l.logs.Streams()
	if err != nil {
		return err
	}
	var done atomic.Int64
	defer l.showAssembly(&done)()
	err = prooffile.Write(ctx, options.Path, func(file io.Writer) (err error) {
		l.proof.Clauses, err = assemble.Write(ctx, assemble.Config{
			Literals: l.formula.Literals(), Variables: l.variables, Streams: streams, Format: format.Format{DRAT: options.DRAT, Text: options.Text},
			Scratch: l.logs.Path, Width: config.Fitting(l.formula.ThreadBytes()), Done: &done,
		}, counter{file, &l.proof.Bytes})
		return err
	})
	if l.proof.Time, l.proven = time.Since(began), err == nil; err == nil {
		return nil
	}
	if l.proof = (ProofStats{}); errors.Is(err, ctx.Err()) {
		l.reporter.warn("the formula is refuted, but its proof is not finished; the same command again writes it without a search")
	}
	return fmt.Errorf("writing the proof from the logs in %s: %w", l.logs.Path, err)
}

func (l *leader) showAssembly(done *atomic.Int64) (stop func()) {
	var showing sync.WaitGroup
	stopped := make(chan struct{})
	showing.Go(func() {
		for {
			select {
			case <-stopped:
				return
			case <-time.After(progressInterval):
				l.reporter.progress(Progress{ProofShare: float64(cmp.Or(done.Load(), 1)) / assemble.Whole, MemoryBytes: l.meter.ownPeak()})
			}
		}
	})
	return func() { close(stopped); showing.Wait() }
}

type counter struct {
	io.Writer
	bytes *int64
}

func (c counter) Write(data []byte) (int, error) {
	*c.bytes += int64(len(data))
	return c.Writer.Write(data)
}
