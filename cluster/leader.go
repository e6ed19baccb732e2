package cluster

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/agent"
	"github.com/shoalsat/shoal/cluster/internal/broker"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/portfolio"
)

const progressInterval = 200 * time.Millisecond

// leader owns a solve's input and output. Its parts are nil until they have started.
type leader struct {
	reporter *reporter
	meter    *meter

	agent     *agent.Agent
	broker    *broker.Broker
	conn      *nats.Conn
	agentConn *nats.Conn // keeps the rounds' bulk data away from answers coming in
	formula   *portfolio.Formula
}

func (l *leader) solve(ctx context.Context, load func(context.Context) (*Formula, error), config agent.Config) (Result, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer l.close()

	answer, err := l.search(ctx, loadInBackground(ctx, load), config)
	var totals agent.Totals
	if l.agent != nil {
		l.agent.Close()
		totals = l.agent.Totals()
	}
	var result Result
	if err == nil {
		result, err = accept(ctx, l.formula.Literals(), answer)
	}
	result.Stats = l.meter.stats(totals)
	return result, err
}

func (l *leader) start(ctx context.Context, config agent.Config) (err error) {
	if l.agent, err = agent.Start(ctx, config); err != nil {
		return err
	}
	if l.broker, err = broker.Start(); err != nil {
		return err
	}
	if l.conn, err = l.broker.Connect(); err != nil {
		return err
	}
	l.agentConn, err = l.broker.Connect()
	return err
}

func (l *leader) search(ctx context.Context, loading <-chan loaded, config agent.Config) (protocol.Answer, error) {
	if err := l.start(ctx, config); err != nil {
		return protocol.Answer{}, err
	}
	select {
	case <-ctx.Done():
		return protocol.Answer{}, ctx.Err()
	case result := <-loading:
		if result.err != nil {
			// A loader that was cut short may fail in any way.
			return protocol.Answer{}, cmp.Or(ctx.Err(), result.err)
		}
		l.formula = result.formula
	}
	answers, err := l.launch(ctx)
	if err != nil {
		return protocol.Answer{}, err
	}
	return l.await(ctx, answers)
}

// launch starts the search, and then the rounds. The formula's tag is worked out
// in between, while the engines read their clauses.
func (l *leader) launch(ctx context.Context) (<-chan protocol.Answer, error) {
	if err := l.agent.Search(l.formula); err != nil {
		return nil, err
	}
	literals := l.formula.Literals()
	l.meter.formulaLoaded(len(literals))
	releaseLoaderCopy(len(literals))
	tag, err := generationTag(ctx, literals)
	if err != nil {
		return nil, err
	}
	l.meter.searchBegan()
	scope := clauseshare.Scope{Job: protocol.NewJobID(), Generation: tag}
	answers, err := protocol.SubscribeAnswers(l.conn, scope, l.reporter.drop)
	if err != nil {
		return nil, err
	}
	return answers, l.agent.Join(l.agentConn, scope)
}

func (l *leader) await(ctx context.Context, answers <-chan protocol.Answer) (protocol.Answer, error) {
	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	for {
		select {
		case answer := <-answers:
			return answer, nil
		case err := <-l.agent.Failures():
			return protocol.Answer{}, err
		case <-ctx.Done():
			return protocol.Answer{}, ctx.Err()
		case <-ticker.C:
			l.reporter.progress(l.meter.progress(l.agent.Totals()))
		}
	}
}

// accept turns an answer into a result, unless its model is wrong.
func accept(ctx context.Context, literals []int32, answer protocol.Answer) (Result, error) {
	if !answer.Satisfiable {
		return Result{Status: Unsatisfiable, Winner: answer.Configuration}, nil
	}
	if err := checkModel(ctx, literals, answer.Model); err != nil {
		return Result{}, fmt.Errorf("checking the answer of configuration %q: %w", answer.Configuration, err)
	}
	return Result{Status: Satisfiable, Model: answer.Model, Winner: answer.Configuration}, nil
}

// close frees what is left once the agent is closed.
func (l *leader) close() {
	for _, conn := range []*nats.Conn{l.agentConn, l.conn} {
		if conn != nil {
			conn.Close()
		}
	}
	if l.broker != nil {
		l.broker.Close()
	}
	if l.formula != nil {
		_ = l.formula.Close() // It was only read, so the result stands.
	}
}
