package protocol

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"
	"go.uber.org/goleak"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/cluster/internal/broker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func connect(t *testing.T) *nats.Conn {
	t.Helper()
	b, err := broker.Start()
	must(t, err)
	t.Cleanup(b.Close)
	conn, err := b.Connect()
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

func TestLargestRoundMessageFitsAndBadFramesAreDropped(t *testing.T) {
	conn := connect(t)
	const big = math.MaxUint64
	want := clauseshare.Message{
		Version: big, Scope: clauseshare.Scope{Job: NewJobID(), Generation: [32]byte{31: 1}, Revision: big},
		Term: big, From: big, Round: big, Step: big, Boost: big, Threads: big, UnitPosition: big,
		Payload: make([]byte, MaxPayload(conn)),
	}
	subject := RoundSubject(want.Scope.Job)
	got, dropped := make(chan clauseshare.Message, 2), make(chan error, 2)
	must(t, Subscribe(conn, subject, func(m clauseshare.Message) { got <- m }, func(err error) { dropped <- err }))
	must(t, conn.Publish(subject, []byte("not a frame")))
	must(t, Publish(conn, subject, want))
	if !reflect.DeepEqual(<-got, want) || len(dropped) != 1 {
		t.Errorf("the message changed on its way, or %d frames were dropped instead of 1", len(dropped))
	}
}

func TestModelLargerThanAFrameArrivesWhole(t *testing.T) {
	conn := connect(t)
	scope := clauseshare.Scope{Job: NewJobID()}
	answers, err := SubscribeAnswers(conn, scope, func(err error) { t.Error(err) })
	must(t, err)

	otherFormula := scope
	otherFormula.Generation[0]++
	must(t, PublishAnswer(conn, otherFormula, 0, Answer{Configuration: "stale"}))

	want := Answer{Satisfiable: true, Model: make([]byte, 3*conn.MaxPayload()), Configuration: strings.Repeat("long", 500)}
	_, err = rand.NewChaCha8([32]byte{}).Read(want.Model)
	must(t, err)
	must(t, PublishAnswer(conn, scope, 1, want))
	if got := <-answers; !reflect.DeepEqual(got, want) {
		t.Errorf("got %d bytes of model from %.10s", len(got.Model), got.Configuration)
	}
}

func TestAnswerWithALostPartWaitsForItsRepeat(t *testing.T) {
	a := newAssembler(clauseshare.Scope{})
	for i, offset := range []byte{0, 2, 1, 2, 0, 1, 0, 1, 2} {
		answer, whole := a.add(answerPart{Version: answerVersion, ModelSize: 3, Offset: uint64(offset), Piece: []byte{offset}})
		if whole != (i == 8) || whole && !bytes.Equal(answer.Model, []byte{0, 1, 2}) {
			t.Errorf("part %d gave %v, %t", i, answer, whole)
		}
	}
}

func TestValidateRefusesWhatMsgpackWouldTrust(t *testing.T) {
	for frame, says := range map[string]string{
		"":                                    "cut short",
		"\x81\xa7Payload\xc6\x7f\xff\xff\xff": "cut short",
		"\xde\xff\xff":                        "cut short",
		"\xdd\x7f\xff\xff\xff":                "type 0xdd",
		"\x81\xa5Round\xff":                   "type 0xff",
		strings.Repeat("\x81\xa1x", 1000):     "too deeply",
		"\x80\x00":                            "follow",
	} {
		if _, err := decode[clauseshare.Message]([]byte(frame)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%.20q: got %v, want %q", frame, err, says)
		}
	}
}

// fuzzDecode checks that whatever is accepted survives another trip.
func fuzzDecode[M Message](f *testing.F, seed M, check func(*testing.T, M)) {
	frame, err := msgpack.Marshal(&seed)
	must(f, err)
	f.Add(frame)
	f.Fuzz(func(t *testing.T, frame []byte) {
		message, err := decode[M](frame)
		if err != nil {
			return
		}
		frame, err = msgpack.Marshal(&message)
		must(t, err)
		if again, err := decode[M](frame); err != nil || !reflect.DeepEqual(again, message) {
			t.Fatalf("%+v came back as %+v, %v", message, again, err)
		}
		check(t, message)
	})
}

func FuzzRoundFrame(f *testing.F) {
	seed := clauseshare.Message{Version: 1, Round: 1, Step: 4, Boost: 100, Payload: []byte{1, 0}}
	fuzzDecode(f, seed, func(t *testing.T, m clauseshare.Message) {
		node := clauseshare.NewNode(clauseshare.NodeConfig{
			Settings: clauseshare.DefaultSettings(), Place: clauseshare.Place{Index: 1, Size: 4}, Threads: 1, MaxPayload: 1024,
		})
		if actions, _ := node.Receive(0, m); m.Scope != (clauseshare.Scope{}) && len(actions) > 0 {
			t.Fatalf("acted on the foreign message %+v", m)
		}
	})
}

func FuzzAnswerFrame(f *testing.F) {
	fuzzDecode(f, answerPart{Version: answerVersion, ModelSize: 1, Piece: []byte{2}}, func(t *testing.T, part answerPart) {
		if answer, whole := newAssembler(part.Scope).add(part); whole && uint64(len(answer.Model)) != part.ModelSize {
			t.Fatalf("%+v gave a model of %d bytes", part, len(answer.Model))
		}
	})
}
