//go:build chaos

package chaos

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

var (
	schedules = flag.Uint64("schedules", 50, "how many fault schedules to run")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first of them")
)

const (
	// cpuShare makes a solve last through its faults, and keeps every host short of time.
	cpuShare = "0.11"
	// leaderTimeout is longer than any outage of a schedule.
	leaderTimeout = "20s"
	// hung is many times what a schedule takes.
	hung       = 5 * time.Minute
	killedCode = 137
)

// tally counts what happened over all schedules.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) add(what string, count int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[what] += count
}

func TestChaos(t *testing.T) {
	lab, tally := newLab(t), &tally{counts: map[string]int{}}
	t.Run("seed", func(t *testing.T) {
		for seed := *firstSeed; seed < *firstSeed+*schedules; seed++ {
			t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
				t.Parallel()
				s := &schedule{t: t, random: rand.New(rand.NewPCG(seed, 0)), lab: lab, tally: tally}
				s.start(seed)
				s.disturb()
				s.checkLeader()
				s.checkHosts()
			})
		}
	})
	t.Log(tally.counts)
	if struck := tally.counts["faults"]; struck < int(*schedules) {
		t.Errorf("only %d faults struck before their solve had ended", struck)
	}
}

type schedule struct {
	t      *testing.T
	random *rand.Rand
	lab    *lab
	tally  *tally

	formula        *cnf.Formula
	satisfiable    bool
	leader         *container
	hosts, brokers []*container
}

// chooseFormula asks for the factors of a number, which is known to have them or to be prime.
func (s *schedule) chooseFormula() {
	prime := func(bits int) uint64 {
		for {
			if n := 3<<(bits-2) + s.random.Int64N(1<<(bits-2)); big.NewInt(n).ProbablyPrime(0) { // That is exact below 2^64.
				return uint64(n)
			}
		}
	}
	switch s.random.IntN(3) {
	case 0:
		s.formula, s.satisfiable = gen.Factoring(21, prime(21)*prime(21)), true
	case 1:
		s.formula = gen.Factoring(19, prime(37))
	default:
		s.formula = gen.Shuffle(s.random, gen.Commutativity(8))
	}
}

// start runs a leader and three hosts. Every third schedule has a NATS cluster, and
// every other a leader without threads.
func (s *schedule) start(seed uint64) {
	t, folder := s.t, s.t.TempDir()
	s.chooseFormula()
	var text bytes.Buffer
	must(t, cnf.Write(&text, s.formula))
	must(t, os.WriteFile(filepath.Join(folder, "formula.cnf"), text.Bytes(), 0o600))

	token := fmt.Sprintf("SHOAL_TOKEN=token%d", s.random.Uint64())
	s.leader = s.lab.reserve(t, "leader")
	url, network := "nats://"+s.leader.address+":4222", []string{"--listen", ":4222"}
	if seed%3 == 0 {
		url = s.createBrokers(token)
		network = []string{"--nats", url}
	}
	user := fmt.Sprintf("%d:%d", os.Getuid(), os.Getgid())
	s.leader.create(t, slices.Concat([]string{"--env", token, "--cpus", cpuShare, "--user", user, "--volume", folder + ":/work", s.lab.shoal}, network, []string{
		"--threads", strconv.Itoa(int(seed % 2)), "--seed", strconv.FormatUint(seed, 10),
		"--checkpoint", "/work/checkpoint", "--checkpoint-every", "1s", "/work/formula.cnf",
	})...)
	for range 3 {
		host := s.lab.reserve(t, "host")
		host.create(t, "--env", token, "--cpus", cpuShare, s.lab.shoal, "join", url,
			"--threads", strconv.Itoa(1+s.random.IntN(2)), "--threads-per-process", "1", "--leader-timeout", leaderTimeout)
		s.hosts = append(s.hosts, host)
	}
	names := []string{"start"}
	for _, c := range s.shuffled(slices.Concat(s.brokers, s.hosts, []*container{s.leader})) {
		names = append(names, c.name)
	}
	mustDocker(t, names...)
}

func (s *schedule) createBrokers(token string) (url string) {
	var urls, routes []string
	for range 3 {
		broker := s.lab.reserve(s.t, "broker")
		s.brokers = append(s.brokers, broker)
		urls, routes = append(urls, "nats://"+broker.address+":4222"), append(routes, `"nats://route:secret@`+broker.address+`:6222"`)
	}
	for _, broker := range s.brokers {
		broker.create(s.t, "--env", token, "--env", "NATS_ROUTE_PASSWORD=secret", "--env", "NATS_ROUTES=["+strings.Join(routes, ",")+"]", s.lab.natsImage)
	}
	return strings.Join(urls, ",")
}

func (s *schedule) shuffled(containers []*container) []*container {
	containers = slices.Clone(containers)
	s.random.Shuffle(len(containers), func(i, j int) { containers[i], containers[j] = containers[j], containers[i] })
	return containers
}

// fault is the docker commands that begin and end it. One without an end is for good.
type fault struct {
	name       string
	begin, end []string
}

func (c *container) faults() []fault {
	kill, start := []string{"kill", c.name}, []string{"start", c.name}
	faults := []fault{
		{"killed and restarted", kill, start},
		{"cut off", []string{"network", "disconnect", c.lab.name, c.name}, []string{"network", "connect", "--ip", c.address, c.lab.name, c.name}},
		{"frozen", []string{"pause", c.name}, []string{"unpause", c.name}},
	}
	if c.role == "leader" {
		return append(faults, faults[0])
	}
	return append(faults, fault{"killed", kill, nil}, fault{"terminated", []string{"kill", "--signal", "TERM", c.name}, nil})
}

// disturb strikes the leader, two hosts and a broker at overlapping times.
func (s *schedule) disturb() {
	victims := slices.Concat(s.shuffled(s.hosts)[:2], []*container{s.leader})
	if s.brokers != nil {
		victims = append(victims, s.shuffled(s.brokers)[0])
	}
	upTo := func(limit time.Duration) time.Duration { return time.Duration(s.random.Int64N(int64(limit))) }
	var faults sync.WaitGroup
	for _, victim := range victims {
		choices := victim.faults()
		f, at, lasting := choices[s.random.IntN(len(choices))], upTo(7*time.Second), upTo(8*time.Second)
		faults.Go(func() {
			time.Sleep(at)
			if running, _ := docker("inspect", "--format", "{{.State.Running}}", s.leader.name); running == "true" {
				s.tally.add("faults", 1)
			}
			if _, err := docker(f.begin...); err != nil {
				return // The victim has finished.
			}
			s.t.Logf("at %.1f s: %s %s", at.Seconds(), victim.role, f.name)
			s.tally.add(victim.role+" "+f.name, 1)
			if f.end == nil {
				return
			}
			time.Sleep(lasting)
			if _, err := docker(f.end...); err != nil {
				s.t.Error(err)
			}
		})
	}
	faults.Wait()
	update := []string{"update", "--cpus", "1", s.leader.name}
	for _, host := range s.hosts {
		update = append(update, host.name)
	}
	_, _ = docker(update...) // It only saves time, and fails for a container that is just ending.
}

func (s *schedule) await(c *container) (code int, log string) {
	ctx, cancel := context.WithTimeout(s.t.Context(), hung)
	defer cancel()
	output, err := exec.CommandContext(ctx, "docker", "wait", c.name).Output()
	if err != nil {
		s.t.Fatalf("a %s hangs: %v", c.role, err)
	}
	code, err = strconv.Atoi(strings.TrimSpace(string(output)))
	must(s.t, err)
	return code, mustDocker(s.t, "logs", c.name)
}

// checkLeader reads the logs of all the leader's runs.
func (s *schedule) checkLeader() {
	code, log := s.await(s.leader)
	wantLine, wantCode := "s UNSATISFIABLE", 20
	if s.satisfiable {
		wantLine, wantCode = "s SATISFIABLE", 10
	}
	var model cnf.Model
	answers := 0
	for line := range strings.SplitSeq(log, "\n") {
		switch kind, rest, _ := strings.Cut(line, " "); kind {
		case "s":
			if answers, model = answers+1, nil; line != wantLine {
				s.t.Fatalf("wrong answer: %s", line)
			}
		case "v":
			for word := range strings.FieldsSeq(rest) {
				literal, err := strconv.Atoi(word)
				if must(s.t, err); literal != 0 {
					model.Set(int32(literal))
				}
			}
		}
	}
	if answers == 0 || code != wantCode {
		s.t.Fatalf("the answer was lost: exit code %d", code)
	}
	if s.satisfiable {
		must(s.t, s.formula.Check(model))
	}
	s.tally.add(wantLine, 1)
	for what, words := range map[string]string{"hosts found silent": "has been silent", "hosts back": "is back", "resumes": "resuming from"} {
		s.tally.add(what, strings.Count(log, words))
	}
}

// checkHosts allows a host that was out of reach at the end to give up.
func (s *schedule) checkHosts() {
	for _, host := range s.hosts {
		switch code, log := s.await(host); {
		case code == 0 || code == killedCode:
		case code == 1 && strings.Contains(log, "no leader for"):
			s.tally.add("hosts that missed the end", 1)
		default:
			s.t.Errorf("a host ended with exit code %d", code)
		}
	}
}
