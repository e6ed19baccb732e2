package protocol

import (
	"encoding/json"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/internal/cube"
)

// CubeSubject carries the hosts' requests for cubes to the leader.
func CubeSubject(job string) string { return "shoal." + job + ".cubes" }

// CubeTrade has a cube.Request on the way to the leader, and its tasks on the way back. They
// are JSON, since a frame has no signed numbers.
type CubeTrade struct {
	Version uint64
	Scope   clauseshare.Scope
	Body    []byte
}

func (t CubeTrade) valid() bool { return t.Version == Version }

// NewCubeTrade packs either direction.
func NewCubeTrade[T cube.Request | []cube.Task](scope clauseshare.Scope, content T) CubeTrade {
	body, _ := json.Marshal(content) // It has only numbers.
	return CubeTrade{Version, scope, body}
}

// OpenCubeTrade unpacks it.
func OpenCubeTrade[T cube.Request | []cube.Task](trade CubeTrade) (content T, err error) {
	err = json.Unmarshal(trade.Body, &content)
	return content, err
}
