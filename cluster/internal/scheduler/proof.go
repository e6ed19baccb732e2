package scheduler

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/logs"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/cluster/internal/store"
	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/internal/proof/assemble"
	"github.com/shoalsat/shoal/internal/proof/format"
	"github.com/shoalsat/shoal/internal/proof/journal"
	"github.com/shoalsat/shoal/portfolio"
)

var errCancelled = errors.New("the job was cancelled")

// endWithProof first stores that the job is refuted, so that the next scheduler would
// assemble again and not search again.
func (s *scheduler) endWithProof(e *entry, winner string) {
	if e.ending {
		return
	}
	ctx, abort := context.WithCancelCause(s.term)
	e.Job.State, e.Refuter, e.abort = job.Proving, winner, abort
	refuted := e.Record
	s.end(e, func(final *store.Record, formula protocol.File) {
		defer abort(nil)
		e.writing.Lock()
		err := s.write(refuted)
		e.writing.Unlock()
		if err == nil {
			final.Proof, err = s.prove(ctx, e, final.Job, formula)
		}
		switch j := &final.Job; {
		case err == nil:
			j.State, j.Result, j.Winner, j.ProofBytes = job.Done, unsatisfiable, winner, int64(final.Proof.Words)
		case errors.Is(context.Cause(ctx), errCancelled):
			j.State, j.Result, j.Reason = job.Cancelled, unknown, errCancelled.Error()
		default:
			j.State, j.Result, j.Reason = job.Failed, unknown, "writing the proof: "+err.Error()
		}
	})
}

// prove makes one proof at a time, since each may take all the memory.
func (s *scheduler) prove(ctx context.Context, e *entry, j job.Job, file protocol.File) (proof protocol.File, err error) {
	select {
	case s.proving <- struct{}{}:
		defer func() { <-s.proving }()
	case <-ctx.Done():
		return proof, ctx.Err()
	}
	config := assemble.Config{Variables: j.Variables, Format: format.Format{DRAT: j.Proof == "drat", Text: j.ProofText}, Scratch: os.TempDir(), Done: &e.assembled}
	release, err := s.Agent.Guard.Claim(int(file.Words))
	for errors.Is(err, agent.ErrNoRoom) && ctx.Err() == nil {
		time.Sleep(time.Second)
		release, err = s.Agent.Guard.Claim(int(file.Words))
	}
	if err != nil {
		return proof, err
	}
	defer release()
	if config.Literals, err = s.ledger.Words(ctx, file); err != nil {
		return proof, err
	}
	config.Width = s.Agent.Fitting(portfolio.ThreadBytes(config.Literals))
	names, err := s.unnamedFiles(ctx, j.ID)
	if err != nil {
		return proof, err
	}
	copies, err := logs.Temporary()
	if err != nil {
		return proof, err
	}
	defer copies.Close()
	var start int64
	for name, pieces := range names {
		err := s.ledger.CopyPieces(ctx, name, pieces, copies)
		end, failure := copies.Seek(0, io.SeekCurrent)
		if err = errors.Join(err, failure); err != nil {
			return proof, fmt.Errorf("fetching a log: %w", err)
		}
		config.Streams, start = append(config.Streams, journal.Stream{ReaderAt: io.NewSectionReader(copies, start, end-start), Size: end - start}), end
	}
	return s.storeProof(ctx, j.ID, config)
}

func (s *scheduler) storeProof(ctx context.Context, id string, config assemble.Config) (protocol.File, error) {
	reader, writer := io.Pipe()
	assembled := make(chan struct{})
	go func() {
		defer close(assembled)
		_, err := assemble.Write(ctx, config, writer)
		writer.CloseWithError(err)
	}()
	proof, err := s.ledger.PutProof(ctx, id, reader)
	reader.CloseWithError(err)
	if <-assembled; err != nil {
		_ = s.ledger.Remove(s.term, proof) // A later sweep would.
		return protocol.File{}, err
	}
	return proof, nil
}

// unnamedFiles returns the job's streams of logs, or its queries, with their numbers of pieces.
func (s *scheduler) unnamedFiles(ctx context.Context, id string) (map[string]int, error) {
	names, err := s.ledger.FileNames(ctx, id)
	maps.DeleteFunc(names, func(name string, _ int) bool { return store.UnnamedOf(name) != id })
	return names, err
}

// removeUnnamed removes a job's logs or queries.
func (s *scheduler) removeUnnamed(id string) {
	names, _ := s.unnamedFiles(s.term, id) // A later sweep would find them.
	for name := range names {
		_ = s.ledger.Remove(s.term, protocol.File{Name: name})
	}
}
