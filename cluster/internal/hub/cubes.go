package hub

import (
	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
	"github.com/shoalsat/shoal/internal/cube"
)

func (h *Hub) serveCubes(scope clauseshare.Scope, trade func(cube.Request) []cube.Task) {
	conn := h.config.Links.Control
	protocol.Serve(conn, protocol.CubeSubject(scope.Job), func(message protocol.CubeTrade, replyTo string) {
		request, err := protocol.OpenCubeTrade[cube.Request](message)
		if err != nil {
			h.config.Drop(err)
		} else if message.Scope == scope && protocol.IsReply(replyTo) {
			protocol.Publish(conn, replyTo, protocol.NewCubeTrade(scope, trade(request)))
		}
	}, h.config.Drop)
}
