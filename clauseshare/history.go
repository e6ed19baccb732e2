package clauseshare

import (
	"math"

	"github.com/shoalsat/shoal/clauseshare/internal/wire"
)

// historyBudget is the most literals that warm a solver up, units aside.
const historyBudget = 100_000

// history keeps the best clauses that rounds delivered. It gathers a budget's
// worth before it sorts and cuts, so that most rounds only append.
type history struct {
	best, recent, spare wire.Batch
	merger              wire.Merger
}

func (h *history) add(clause []int32, glue int) {
	h.recent.Add(clause, glue)
	if h.recent.Literals() >= historyBudget {
		h.compact()
	}
}

func (h *history) compact() {
	h.recent.Sort()
	h.merger.Merge(&h.spare, wire.Limits{Literals: historyBudget, Bytes: math.MaxInt}, &h.best, &h.recent)
	h.best, h.spare = h.spare, h.best
	h.recent.Reset()
}

func (h *history) encode() []byte {
	h.compact()
	return h.best.Encode()
}
