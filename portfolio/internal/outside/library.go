//go:build ipasir && cgo

package outside

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/shoalsat/shoal/internal/cdcl"
	"github.com/shoalsat/shoal/internal/cnf"
)

const (
	// A call is ended for imports after firstCall, or a share of the time so far, since
	// each call starts some of a solver's schedules anew.
	firstCall, callShare = 500 * time.Millisecond, 10
	// A library keeps what is added for ever. So it takes only short clauses, and apart from
	// units no more literals than the formula has or than leastImports.
	importLength, leastImports = 8, 200_000
	batchWords                 = 1 << 16
)

type library struct {
	Config
	solver      ipasir
	variables   int32
	room        int // for imported literals
	began       time.Time
	interrupted atomic.Bool
}

func openLibrary(config Config) (_ Solver, err error) {
	l := &library{Config: config, room: max(len(config.Literals), leastImports), began: time.Now()}
	if l.variables, _ = config.size(); config.Exchange == nil {
		l.ExportLength = 0
	}
	if l.solver, err = newIPASIR(config.Library, l.ExportLength, l.export); err != nil {
		return nil, err
	}
	var batch []int32
	for clause := range config.normalised {
		if batch = append(append(batch, clause...), 0); len(batch) >= batchWords {
			l.solver.add(batch)
			batch = batch[:0]
		}
	}
	l.solver.add(batch)
	return l, nil
}

// isForeign is true of a variable that a solver has invented, and of a generation's mark.
func (l *library) isForeign(literal int32) bool { return max(literal, -literal) > l.variables }

// export rates a clause by its length, since IPASIR does not tell the glue.
func (l *library) export(clause []int32) {
	if !slices.ContainsFunc(clause, l.isForeign) {
		l.Exchange.Export(clause, len(clause))
	}
}

func (l *library) importWaiting() {
	var batch []int32
	for l.Exchange != nil {
		clause, _ := l.Exchange.Import()
		if clause == nil {
			break
		}
		if len(clause) <= importLength && (len(clause) == 1 || l.room > 0) && !slices.ContainsFunc(clause, l.isForeign) {
			batch, l.room = append(append(batch, clause...), 0), l.room-len(clause)
		}
	}
	l.solver.add(batch)
}

func (l *library) Solve() (cdcl.Status, cnf.Model, error) {
	for l.solver.setStop(0); !l.interrupted.Load(); l.solver.setStop(0) {
		l.importWaiting()
		timer := time.AfterFunc(max(firstCall, time.Since(l.began)/callShare), func() { l.solver.setStop(1) })
		if l.Exchange == nil {
			timer.Stop()
		}
		code := l.solver.solve()
		switch timer.Stop(); {
		case code == codeUnsatisfiable:
			return cdcl.Unsatisfiable, nil, nil
		case code == codeSatisfiable:
			return l.checked(l.model())
		case !l.solver.wasStopped():
			return cdcl.Unknown, nil, fmt.Errorf("ipasir_solve gave up with %d", code)
		}
	}
	return cdcl.Unknown, nil, nil
}

func (l *library) model() cnf.Model {
	model := make(cnf.Model, l.variables/8+1)
	for v := l.variables; v > 0; v-- {
		if l.solver.isTrue(v) {
			model.Set(v)
		}
	}
	return model
}

func (l *library) Interrupt() {
	l.interrupted.Store(true)
	l.solver.setStop(1)
}

func (l *library) ClearInterrupt() { l.interrupted.Store(false) }
func (l *library) Usage() Usage    { return Usage{} }
func (l *library) Close()          { l.solver.release() }
