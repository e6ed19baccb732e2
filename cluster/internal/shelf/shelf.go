// Package shelf moves parcels between hosts. The receiver asks for each chunk, so
// a transfer survives lost messages and a broker's restart, goes at the receiver's
// pace, and needs no storage in the broker.
package shelf

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

const (
	// window is how many chunks are under way at once.
	window = 4
	// The wait for a reply doubles, so that repeats do not choke a slow link.
	firstTimeout, longestTimeout = 2 * time.Second, 16 * time.Second
	retryPause                   = 50 * time.Millisecond
)

var (
	// ErrGone means that the shelf's host went before the item had arrived.
	ErrGone    = errors.New("the host has gone")
	errChanged = errors.New("the item changed")
)

// Stock returns the parcel for a request, or nil if there is none. It must not wait
// for one that is being made, but report it as pending.
type Stock func(protocol.Request) (p *parcel.Parcel, pending bool)

// Serve answers requests until the connection closes.
func Serve(conn *nats.Conn, subject string, stock Stock, drop func(error)) {
	protocol.Serve(conn, subject, func(request protocol.Request, replyTo string) {
		if !protocol.IsReply(replyTo) {
			drop(errors.New("a request names no subject for its reply"))
			return
		}
		p, pending := stock(request)
		reply := protocol.Reply{Version: protocol.Version, Pending: pending, Found: p != nil}
		if p != nil {
			reply.Words, reply.Digest = uint64(p.Words), p.Digest
			if request.Chunk < uint64(len(p.Chunks)) {
				reply.Chunk = p.Chunks[request.Chunk]
			}
		}
		protocol.Publish(conn, replyTo, reply)
	}, drop)
}

// PackHistory leaves out the units: the root repeats them to a node that lacks any.
func PackHistory(history [][]byte) (p *parcel.Parcel) {
	if len(history) > 0 {
		p, _ = parcel.PackBytes(context.Background(), history[len(history)-1]) // Only a context makes it fail.
	}
	return p
}

// Client fetches from one shelf.
type Client struct {
	Conn    *nats.Conn
	Subject string
	// Gone, if set, says when to stop trying.
	Gone func() bool
	// Admit, if set, may refuse an item by its number of words.
	Admit func(words int) error
	Drop  func(error)
}

// Fetch returns an item, or nil if the shelf has none. Unpacking it checks it.
func (c Client) Fetch(ctx context.Context, request protocol.Request) (*parcel.Parcel, error) {
	request.Version = protocol.Version
	for {
		if p, err := c.fetch(ctx, request); !errors.Is(err, errChanged) {
			return p, err
		}
	}
}

func (c Client) fetch(ctx context.Context, request protocol.Request) (*parcel.Parcel, error) {
	first, err := c.ask(ctx, request, 0)
	if err == nil && first.Found && c.Admit != nil {
		err = c.Admit(int(first.Words))
	}
	if err != nil || !first.Found {
		return nil, err
	}
	p := &parcel.Parcel{Words: int(first.Words), Digest: first.Digest, Chunks: make([][]byte, parcel.ChunkCount(int(first.Words)))}
	copy(p.Chunks, [][]byte{first.Chunk})
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(window)
	for i := 1; i < len(p.Chunks) && groupCtx.Err() == nil; i++ {
		group.Go(func() error {
			reply, err := c.ask(groupCtx, request, i)
			if err == nil && reply.Digest != p.Digest {
				err = errChanged
			}
			p.Chunks[i] = reply.Chunk
			return err
		})
	}
	if err := errors.Join(group.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	return p, nil
}

// ask repeats a request until it has a reply that is not pending.
func (c Client) ask(ctx context.Context, request protocol.Request, chunk int) (protocol.Reply, error) {
	request.Chunk = uint64(chunk)
	for timeout := firstTimeout; c.Gone == nil || !c.Gone(); {
		attempt, cancel := context.WithTimeout(ctx, timeout)
		msg, err := c.Conn.RequestWithContext(attempt, c.Subject, protocol.Encode(request))
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			timeout = min(2*timeout, longestTimeout)
		}
		if err == nil {
			reply, err := protocol.Decode[protocol.Reply](msg.Data)
			if err != nil {
				c.Drop(err)
			} else if !reply.Pending {
				return reply, nil
			}
		}
		select {
		case <-ctx.Done():
			return protocol.Reply{}, ctx.Err()
		case <-time.After(retryPause):
		}
	}
	return protocol.Reply{}, ErrGone
}
