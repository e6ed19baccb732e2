package shelf

import (
	"errors"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"github.com/shoalsat/shoal/cluster/internal/broker"
	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func newClient(t *testing.T) Client {
	t.Helper()
	b, err := broker.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	conn, err := b.Connect()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return Client{Conn: conn, Subject: "shoal.test", Drop: func(err error) { t.Error(err) }}
}

func TestFetchWaitsAndStartsOverWhenTheItemChanges(t *testing.T) {
	var versions [2]*parcel.Parcel
	for i := range versions {
		versions[i], _ = parcel.Pack(t.Context(), slices.Repeat([]int32{int32(i + 1)}, 9*parcel.ChunkWords))
	}
	c, requests := newClient(t), 0
	Serve(c.Conn, c.Subject, func(request protocol.Request) (*parcel.Parcel, bool) {
		switch requests++; {
		case request.Item == protocol.History:
			return nil, false
		case requests < 3:
			return nil, true
		case requests < 6:
			return versions[0], false
		}
		return versions[1], false
	}, c.Drop)
	got, err := c.Fetch(t.Context(), protocol.Request{Item: protocol.State})
	if err == nil {
		_, err = got.Unpack(t.Context())
	}
	if err != nil || got.Digest != versions[1].Digest {
		t.Errorf("got another parcel, or %v", err)
	}
	if got, err := c.Fetch(t.Context(), protocol.Request{Item: protocol.History}); got != nil || err != nil {
		t.Errorf("for a missing item: %v, %v", got, err)
	}
}

func TestFetchEndsWhenTheHostHasGone(t *testing.T) {
	c := newClient(t)
	tries := 0
	c.Gone = func() bool { tries++; return tries > 2 }
	if _, err := c.Fetch(t.Context(), protocol.Request{Item: protocol.State}); !errors.Is(err, ErrGone) {
		t.Errorf("got %v", err)
	}
}
