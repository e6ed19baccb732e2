package clauseshare

import (
	"math"

	"github.com/shoalsat/shoal/clauseshare/internal/wire"
)

// Merge does in one step what a round does up its tree, for buffers of one thread each. The
// result depends on nothing else.
func Merge(settings Settings, buffers [][]byte) ([]byte, error) {
	batches := make([]*wire.Batch, len(buffers))
	for i, buffer := range buffers {
		batches[i] = new(wire.Batch)
		if err := batches[i].Decode(buffer); err != nil {
			return nil, err
		}
	}
	var merged wire.Batch
	limits := wire.Limits{Units: math.MaxInt32, Literals: settings.literalLimit(len(buffers), noBoost), Bytes: math.MaxInt32}
	new(wire.Merger).Merge(&merged, limits, batches...)
	return merged.Encode(), nil
}
