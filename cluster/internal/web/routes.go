package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/api"
	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/internal/cnf"
)

var (
	errBadRequest = errors.New("bad request")
	errNotEnded   = errors.New("the job has not ended")
	errFailed     = errors.New("the job failed")
)

// route has written nothing if it returns an error.
type route func(http.ResponseWriter, *http.Request) error

func (handle route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := handle(w, r)
	if err == nil {
		return
	}
	status := http.StatusServiceUnavailable
	switch is := func(kind error) bool { return errors.Is(err, kind) }; {
	case is(job.ErrTooLarge):
		status = http.StatusRequestEntityTooLarge
	case is(errBadRequest), is(job.ErrRefused):
		status = http.StatusBadRequest
	case is(job.ErrNotFound):
		status = http.StatusNotFound
	case is(errNotEnded), is(errFailed), is(job.ErrNoProof):
		status = http.StatusConflict
	case is(job.ErrQueueFull):
		status = http.StatusTooManyRequests
	}
	writeError(w, status, err.Error())
}

type failure struct {
	Error string `json:"error"`
}

func writeError(w http.ResponseWriter, status int, text string) { writeJSON(w, status, failure{text}) }

func writeJSON[T failure | job.Job | []job.Job | job.Status | []job.Moment](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // The client has gone.
}

func (s *Server) status(w http.ResponseWriter, r *http.Request) error {
	reply, err := s.Client.Ask(r.Context(), api.Request{Verb: api.Status})
	if err == nil {
		writeJSON(w, http.StatusOK, reply.Status)
	}
	return err
}

func (s *Server) timeline(w http.ResponseWriter, r *http.Request) error {
	request := api.Request{Verb: api.Timeline}
	if err := readQuery(r, parameters{"since": func(text string) error { return request.Since.UnmarshalText([]byte(text)) }}); err != nil {
		return err
	}
	reply, err := s.Client.Ask(r.Context(), request)
	if err == nil {
		writeJSON(w, http.StatusOK, append([]job.Moment{}, reply.Timeline...))
	}
	return err
}

func (s *Server) list(w http.ResponseWriter, r *http.Request) error {
	request := api.Request{Verb: api.List, Ended: -1}
	if err := readQuery(r, parameters{"ended": count(&request.Ended)}); err != nil {
		return err
	}
	reply, err := s.Client.Ask(r.Context(), request)
	if err == nil {
		writeJSON(w, http.StatusOK, append([]job.Job{}, reply.Jobs...))
	}
	return err
}

// get waits for the job's end for as long as the request says.
func (s *Server) get(r *http.Request) (api.Reply, error) {
	var wait float64
	if err := readQuery(r, parameters{"wait": number(&wait)}); err != nil {
		return api.Reply{}, err
	}
	const longest = 1e6
	for deadline := time.Now().Add(time.Duration(min(wait, longest) * float64(time.Second))); ; {
		reply, err := s.Client.Ask(r.Context(), api.Request{Verb: api.Get, ID: r.PathValue("id"), Wait: time.Until(deadline)})
		if err != nil || reply.Job.State.Ended() || time.Now().After(deadline) {
			return reply, err
		}
	}
}

func (s *Server) job(w http.ResponseWriter, r *http.Request) error {
	reply, err := s.get(r)
	if err == nil {
		writeJSON(w, http.StatusOK, reply.Job)
	}
	return err
}

func (s *Server) result(w http.ResponseWriter, r *http.Request) error {
	reply, err := s.get(r)
	switch j := reply.Job; {
	case err != nil:
		return err
	case !j.State.Ended():
		return fmt.Errorf("%w: it is %s", errNotEnded, j.State)
	case j.State == job.Failed:
		return fmt.Errorf("%w: %s", errFailed, j.Reason)
	}
	model, err := s.Client.Model(r.Context(), reply)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Content-Disposition", "attachment; filename="+reply.Job.ID+".txt")
	fmt.Fprintln(w, "s", map[string]string{"SAT": "SATISFIABLE", "UNSAT": "UNSATISFIABLE", "UNKNOWN": "UNKNOWN"}[reply.Job.Result])
	if reply.Job.Result == "SAT" {
		_ = cnf.WriteModel(w, model, reply.Job.Variables) // The client has gone.
	}
	return nil
}

func (s *Server) proof(w http.ResponseWriter, r *http.Request) error {
	copyTo, j, err := s.Client.Proof(r.Context(), r.PathValue("id"))
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Length", fmt.Sprint(j.ProofBytes))
	w.Header().Set("Content-Disposition", "attachment; filename="+j.ID+"."+j.Proof)
	if copyTo(w) != nil {
		panic(http.ErrAbortHandler) // The client must not take a part for the whole.
	}
	return nil
}

func (s *Server) cancel(w http.ResponseWriter, r *http.Request) error {
	reply, err := s.Client.Ask(r.Context(), api.Request{Verb: api.Cancel, ID: r.PathValue("id")})
	if err == nil {
		writeJSON(w, http.StatusOK, reply.Job)
	}
	return err
}

func (s *Server) submit(w http.ResponseWriter, r *http.Request) error {
	spec, err := readSpec(r)
	if err != nil {
		return err
	}
	reading, stop := context.WithCancelCause(r.Context())
	defer stop(nil)
	go func() { stop(s.WatchMemory(reading)) }()
	formula, err := s.readFormula(reading, w, r)
	if err != nil {
		return err
	}
	accepted, err := s.Client.Submit(r.Context(), formula, spec)
	if err == nil {
		w.Header().Set("Location", "/api/jobs/"+accepted.ID)
		writeJSON(w, http.StatusCreated, accepted)
	}
	return err
}

func (s *Server) readFormula(ctx context.Context, w http.ResponseWriter, r *http.Request) (*cnf.Formula, error) {
	formula, err := cnf.Read(ctx, "formula", r.Body, cnf.ReadOptions{MaxLiterals: max(s.MaxLiterals, 1)})
	if err == nil {
		return formula, nil
	}
	// The parser may still be reading, and the rest is of no use.
	w.Header().Set("Connection", "close")
	switch {
	case errors.Is(context.Cause(ctx), agent.ErrNoRoom):
		return nil, fmt.Errorf("%w; try later, or use shoal submit, which parses elsewhere", agent.ErrNoRoom)
	case ctx.Err() != nil:
		return nil, fmt.Errorf("%w: %w", job.ErrTooLarge, context.Cause(ctx))
	case errors.Is(err, cnf.ErrTooMany):
		return nil, fmt.Errorf("%w: %w", job.ErrTooLarge, err)
	}
	return nil, fmt.Errorf("%w: %w", job.ErrRefused, err)
}
