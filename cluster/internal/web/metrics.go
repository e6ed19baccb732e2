package web

import (
	"context"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/shoalsat/shoal/cluster/internal/api"
)

func (s *Server) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{s})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

// collector asks the scheduler at each scrape, so any serve gives the same figures.
type collector struct{ *Server }

// Describe sends nothing, which leaves the metrics to Collect.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(metrics chan<- prometheus.Metric) {
	send := func(kind prometheus.ValueType, name, help string, value float64, label ...string) {
		half := len(label) / 2
		if metric, err := prometheus.NewConstMetric(prometheus.NewDesc("shoal_"+name, help, label[:half], nil), kind, value, label[half:]...); err == nil {
			metrics <- metric
		}
	}
	gauge := func(name, help string, value int64, label ...string) {
		send(prometheus.GaugeValue, name, help, float64(value), label...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), healthTime)
	defer cancel()
	reply, err := c.Client.Ask(ctx, api.Request{Verb: api.Status})
	const upHelp = "Whether a scheduler replies."
	if err != nil {
		gauge("up", upHelp, 0)
		return
	}
	status := reply.Status
	gauge("up", upHelp, 1)
	gauge("hosts", "Hosts that solve.", int64(len(status.Hosts)))
	gauge("nodes", "Nodes of all hosts.", int64(status.Nodes))
	gauge("threads", "Threads of all hosts.", int64(status.Threads))
	for state, jobs := range status.Jobs {
		gauge("jobs", "Jobs that are kept.", int64(jobs), "state", string(state))
	}
	for use, seconds := range map[string]float64{"wanted": status.NodeSeconds.Wanted, "assigned": status.NodeSeconds.Assigned, "busy": status.NodeSeconds.Busy} {
		send(prometheus.CounterValue, "node_seconds_total", "Node time since the election.", seconds, "use", use)
	}
	for _, host := range status.Hosts {
		gauge("host_running_threads", "Threads that search.", int64(host.RunningThreads), "host", host.Name)
		gauge("host_suspended_solvers", "Solvers that wait for their job to return.", int64(host.SuspendedSolvers), "host", host.Name)
		gauge("host_memory_bytes", "Memory in use.", host.MemoryBytes, "host", host.Name)
		gauge("host_budget_bytes", "The memory budget.", host.BudgetBytes, "host", host.Name)
	}
}
