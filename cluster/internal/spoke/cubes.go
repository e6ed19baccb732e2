package spoke

import (
	"context"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/internal/cube"
)

// tradeCubes goes to whichever leader the host follows.
func (s *spoke) tradeCubes(ctx context.Context, request cube.Request) ([]cube.Task, error) {
	ctx, cancel := context.WithTimeout(ctx, quietLeader)
	defer cancel()
	scope := s.desk.currentScope()
	request.Holder = uint64(s.id)
	message, err := s.links.Control.RequestWithContext(ctx, protocol.CubeSubject(scope.Job), protocol.Encode(protocol.NewCubeTrade(scope, request)))
	if err != nil {
		return nil, err
	}
	reply, err := protocol.Decode[protocol.CubeTrade](message.Data)
	if err != nil {
		return nil, err
	}
	return protocol.OpenCubeTrade[[]cube.Task](reply)
}
