package spoke

import (
	"context"
	"errors"

	"github.com/shoalsat/shoal/cluster/internal/logs"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

// shipLogs starts to copy this host's proof logs to whichever leader it follows.
func (s *spoke) shipLogs() (err error) {
	if s.spool != nil {
		s.spool.Doubt()
		return nil
	}
	if s.spool, err = logs.NewShipped(); err != nil {
		return err
	}
	var ctx context.Context
	ctx, s.stopShipping = context.WithCancel(context.Background())
	s.helpers.Go(func() { s.spool.Ship(ctx, s.sendPiece) })
	return nil
}

func (s *spoke) sendPiece(ctx context.Context, offset int64, bytes []byte) (length int64, err error) {
	ctx, cancel := context.WithTimeout(ctx, protocol.SilenceLimit)
	defer cancel()
	piece := protocol.LogPiece{Version: protocol.Version, Scope: s.desk.currentScope(), Host: s.id, Offset: uint64(offset), Bytes: bytes}
	message, err := s.links.Files.RequestWithContext(ctx, protocol.LogSubject(piece.Scope.Job), protocol.Encode(piece))
	var receipt protocol.LogReceipt
	if err == nil {
		receipt, err = protocol.Decode[protocol.LogReceipt](message.Data)
	}
	switch {
	case receipt.Failure != "":
		return 0, errors.New("on the leader: " + receipt.Failure)
	case err == nil:
		return int64(receipt.Length), nil
	}
	return -1, nil
}
