package main

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/url"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/shoalsat/shoal/cluster"
	"github.com/shoalsat/shoal/cluster/job"
	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

// stream is a run of mixed jobs with known answers.
type stream struct {
	service *service
	// effort scales how hard the formulas are.
	effort   int
	formulas map[string]*cnf.Formula // nil for an unsatisfiable one
	// ends has each job's end as it was first seen.
	ends    sync.Map
	waiting sync.WaitGroup
}

func (r *stream) submit(count int) {
	if r.formulas == nil {
		r.formulas = map[string]*cnf.Formula{}
	}
	for range count {
		random := rand.New(rand.NewPCG(uint64(len(r.formulas)), 0))
		spec := job.Spec{Priority: float64(1 + random.IntN(5)), MaxThreads: random.IntN(4)}
		size := r.effort + random.IntN(3)
		var formula, satisfiable *cnf.Formula
		switch random.IntN(4) {
		case 0:
			formula = gen.Shuffle(random, gen.Commutativity(3+size))
		case 1:
			formula = gen.Shuffle(random, gen.Pigeonhole(6+size, 5+size))
		case 2:
			formula = gen.Planted(random, 100+60*size, 420+252*size, 3)
			satisfiable = formula
		default:
			formula = gen.Factoring(9+2*size, []uint64{499 * 487, 2039 * 2029, 8191 * 8179, 32749 * 32719, 131071 * 131063}[size])
			satisfiable = formula
		}
		id := r.service.submit(formula, spec)
		r.formulas[id] = satisfiable
		r.waiting.Go(func() {
			for j, err := range r.service.Watch(r.service.t.Context(), id) {
				if err == nil {
					r.ends.Store(id, j.Ended.UnixNano())
				}
			}
		})
	}
}

func (r *stream) awaitSome() {
	done := r.service.awaitStatus("a scheduler replies", func(job.Status) bool { return true }).Jobs[job.Done]
	r.service.awaitStatus("more jobs have ended", func(status job.Status) bool { return status.Jobs[job.Done] >= min(done+5, len(r.formulas)) })
}

// check sees that each job has its right answer, and the one that was first reported.
func (r *stream) check() {
	t := r.service.t
	defer time.AfterFunc(10*patience, r.service.Close).Stop()
	r.waiting.Wait()
	jobs, err := r.service.Jobs(t.Context())
	if must(t, err); len(jobs) != len(r.formulas) {
		t.Fatalf("%d jobs were acknowledged, and there are %d", len(r.formulas), len(jobs))
	}
	for _, j := range jobs {
		result, err := r.service.Wait(t.Context(), j.ID)
		must(t, err)
		want := cluster.Unsatisfiable
		if formula := r.formulas[j.ID]; formula != nil {
			want = cluster.Satisfiable
			must(t, formula.Check(result.Model))
		}
		if first, _ := r.ends.Load(j.ID); result.Status != want || first != j.Ended.UnixNano() {
			t.Errorf("job %s should be %v and have ended at %v: %+v", j.ID, want, first, j)
		}
	}
}

func TestKilledServiceLosesNoJob(t *testing.T) {
	t.Parallel()
	s := startService(t, 1)
	s.join(2)
	r := &stream{service: s}
	for range 4 {
		r.submit(50)
		r.awaitSome()
		s.restart(syscall.SIGKILL, -1)
	}
	r.check()
}

// startNATSCluster starts three servers as configs/nats/service.conf sets them up.
func startNATSCluster(t *testing.T) (urls string, servers []*server.Server) {
	t.Setenv("SHOAL_TOKEN", testToken)
	t.Setenv("NATS_ROUTE_PASSWORD", "secret")
	t.Setenv("NATS_ROUTES", "[]")
	var routes []*url.URL
	var list []string
	for range 3 {
		routes = append(routes, &url.URL{Scheme: "nats", User: url.UserPassword("route", "secret"), Host: freeAddress(t)})
	}
	for i, route := range routes {
		t.Setenv("NATS_NAME", fmt.Sprint("server", i))
		t.Setenv("NATS_DATA", fmt.Sprintf("%q", t.TempDir()))
		options, err := server.ProcessConfigFile("../../configs/nats/service.conf")
		must(t, err)
		peers, err := net.ResolveTCPAddr("tcp", route.Host)
		must(t, err)
		options.Routes, options.Cluster.Host, options.Cluster.Port = routes, peers.IP.String(), peers.Port
		address := freeAddress(t)
		servers, list = append(servers, startBroker(t, address, *options)), append(list, "nats://"+address)
	}
	return strings.Join(list, ","), servers
}

func TestAnotherServeTakesOver(t *testing.T) {
	urls, servers := startNATSCluster(t)
	serve := func(says string) *running {
		r := launch(t, nil, "serve", "--nats", urls, "--threads", "1")
		r.stdout.await(t, says)
		return r
	}
	s := &service{t: t, url: urls, running: serve("c scheduling")}
	s.connect()
	second := serve("standing by")
	r := &stream{service: s}
	r.submit(70)
	r.awaitSome()
	must(t, s.Process.Kill())
	r.submit(70)
	r.awaitSome()

	// One that was only frozen finds itself fenced, and goes on solving.
	serve("c scheduling|standing by")
	second.signalAll(t, syscall.SIGSTOP)
	r.submit(30)
	second.signalAll(t, syscall.SIGCONT)
	second.stderr.await(t, "no longer schedules")
	r.awaitSome()

	servers[0].Shutdown()
	r.submit(30)
	r.check()
}
