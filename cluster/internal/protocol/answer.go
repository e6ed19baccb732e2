package protocol

import (
	"github.com/nats-io/nats.go"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/internal/cnf"
)

const maxModelSize = cnf.MaxVariable/8 + 1

// Answer is a node's verdict on a formula. Its model has not been checked.
type Answer struct {
	Satisfiable bool
	Model       cnf.Model
	// Core has the failed assumptions of a session's query.
	Core          []int32
	Configuration string
}

// answerPart is an answer with a piece of its model, since a model may be larger
// than a frame. A host's parts arrive in order.
type answerPart struct {
	Version       uint64
	Scope         clauseshare.Scope
	Host          HostID
	Satisfiable   bool
	Configuration string
	ModelSize     uint64
	Offset        uint64
	Piece         []byte
}

func (p answerPart) valid() bool { return p.Version == Version && p.ModelSize <= maxModelSize }

// PublishAnswer sends a host's answer to the leader. It may be sent again.
func PublishAnswer(conn *nats.Conn, scope clauseshare.Scope, host HostID, answer Answer) {
	part := answerPart{
		Version: Version, Scope: scope, Host: host, ModelSize: uint64(len(answer.Model)),
		Satisfiable: answer.Satisfiable, Configuration: answer.Configuration,
	}
	pieceSize := max(MaxPayload-len(answer.Configuration), 1)
	for rest := answer.Model; ; {
		part.Piece = rest[:min(pieceSize, len(rest))]
		rest = rest[len(part.Piece):]
		if Publish(conn, answerSubject(scope.Job), part); len(rest) == 0 {
			return
		}
		part.Offset += uint64(len(part.Piece))
	}
}

// SubscribeAnswers passes each whole answer in the scope to handle.
func SubscribeAnswers(conn *nats.Conn, scope clauseshare.Scope, handle func(Answer), drop func(error)) {
	assembler := newAssembler(scope)
	Subscribe(conn, answerSubject(scope.Job), func(part answerPart) {
		if answer, whole := assembler.add(part); whole {
			handle(answer)
		}
	}, drop)
}

type assembler struct {
	scope  clauseshare.Scope
	models map[HostID]cnf.Model
}

func newAssembler(scope clauseshare.Scope) assembler {
	return assembler{scope: scope, models: map[HostID]cnf.Model{}}
}

// add ignores a stale part. After a lost one, it waits for the answer to start over.
func (a assembler) add(part answerPart) (answer Answer, whole bool) {
	if part.Scope != a.scope {
		return Answer{}, false
	}
	model := a.models[part.Host]
	delete(a.models, part.Host)
	if part.Offset == 0 {
		model = nil
	}
	if part.Offset != uint64(len(model)) || part.Offset+uint64(len(part.Piece)) > part.ModelSize {
		return Answer{}, false
	}
	if model = append(model, part.Piece...); uint64(len(model)) < part.ModelSize {
		a.models[part.Host] = model
		return Answer{}, false
	}
	return Answer{Satisfiable: part.Satisfiable, Model: model, Configuration: part.Configuration}, true
}
