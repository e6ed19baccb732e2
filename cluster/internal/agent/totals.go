package agent

import (
	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

// Totals sum up an agent's subprocesses.
type Totals struct {
	Effort                       protocol.Effort
	MemoryBytes, PeakMemoryBytes int64
	Rounds                       clauseshare.RoundCounters
}

// Totals returns the latest totals. It also works after Close.
func (a *Agent) Totals() Totals {
	totals := Totals{Rounds: a.Relay.Counters()}
	for _, s := range a.supervisors {
		p := s.Progress()
		totals.Effort.Add(protocol.Effort{
			Conflicts: uint64(p.Conflicts), Propagations: uint64(p.Propagations),
			Exported: uint64(p.Sharing.Exported), Imported: uint64(p.Sharing.Imported),
			CPU: uint64(p.CPU), Overhead: uint64(p.Overhead),
			Restarts: uint64(p.Restarts), VariablesLeft: uint64(p.ActiveVariables),
		})
		totals.MemoryBytes += p.MemoryBytes
		totals.PeakMemoryBytes += p.PeakMemoryBytes
	}
	return totals
}
