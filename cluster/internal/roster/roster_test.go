package roster

import (
	"slices"
	"testing"
	"time"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

var scope = clauseshare.Scope{Job: "job"}

func beat(id protocol.HostID, working bool) protocol.Heartbeat {
	return protocol.Heartbeat{Scope: scope, Host: id, Name: id.String(), Threads: 8, Nodes: 2, Working: working, Effort: protocol.Effort{Conflicts: 10}}
}

// join takes a host through both of its first heartbeats.
func join(r *Roster, id protocol.HostID) {
	r.Hear(beat(id, false))
	r.Hear(beat(id, true))
}

func TestSilentRootIsReplacedWithinFiveSecondsAndMayReturn(t *testing.T) {
	r := New(scope, 4, 1)
	join(r, 1)
	join(r, 2)
	before := r.Seat(2)
	var events []Event
	silence := time.Duration(0)
	for ; len(events) == 0; silence += 100 * time.Millisecond {
		r.Hear(beat(2, true))
		events = r.Tick(100 * time.Millisecond)
	}
	after := r.Seat(2)
	if !slices.Equal(events, []Event{{Lost, "1", 8}}) || silence < 3*time.Second || silence > 5*time.Second {
		t.Errorf("got %v after %v", events, silence)
	}
	if before.Position != 2 || after.Position != 0 || after.Size != 3 || after.Term == before.Term || !after.Replaces(before) {
		t.Errorf("the heir went from %+v to %+v", before, after)
	}

	events, _ = r.Hear(beat(1, true))
	if back := r.Seat(1); events[0].Change != Returned || back.Position != 2 || back.Term != after.Term || back.FirstThread != 4 {
		t.Errorf("got %v and %+v", events, back)
	}
	if census := r.Census(); census != (Census{Hosts: 2, Threads: 16, Remaining: 2, Lost: 1, Effort: protocol.Effort{Conflicts: 20}}) {
		t.Errorf("got %+v", census)
	}
}

func TestLeaderThatStoodStillBlamesNobody(t *testing.T) {
	r := New(scope, 4, 1)
	join(r, 1)
	if events := r.Tick(time.Hour); len(events) > 0 {
		t.Errorf("got %v", events)
	}
}

func TestHostThatLeftStaysGone(t *testing.T) {
	r := New(scope, 4, 1)
	join(r, 1)
	last := beat(1, true)
	last.Leaving = true
	if events, _ := r.Hear(last); !slices.Equal(events, []Event{{Left, "1", 8}}) {
		t.Errorf("got %v", events)
	}
	if _, present := r.Hear(beat(1, true)); present || r.Seat(Leader).Size != 1 {
		t.Error("a delayed heartbeat brought it back")
	}
}

func TestThreadNumbersAreNotShared(t *testing.T) {
	r := New(scope, 4, 1)
	veteran := beat(1, true)
	veteran.FirstThread = 20
	r.Hear(veteran)
	join(r, 2)
	for range 20 {
		r.Tick(time.Second)
	}
	join(r, 3)
	if got := []uint64{r.Seat(1).FirstThread, r.Seat(2).FirstThread, r.Seat(3).FirstThread}; !slices.Equal(got, []uint64{20, 28, 36}) {
		t.Errorf("got %v", got)
	}
}
