package protocol

import (
	"github.com/nats-io/nats.go"

	"github.com/shoalsat/shoal/clauseshare"
	"github.com/shoalsat/shoal/internal/cnf"
)

const (
	answerVersion = 1
	maxModelSize  = cnf.MaxVariable/8 + 1
)

// Answer is a node's verdict on a formula. Its model has not been checked.
type Answer struct {
	Satisfiable   bool
	Model         cnf.Model
	Configuration string
}

// answerPart is an answer with a piece of its model, since a model may be larger
// than a frame. A node's parts arrive in order.
type answerPart struct {
	Version       uint64
	Scope         clauseshare.Scope
	Node          uint64
	Satisfiable   bool
	Configuration string
	ModelSize     uint64
	Offset        uint64
	Piece         []byte
}

// PublishAnswer sends a node's answer to the leader. It may be sent again.
func PublishAnswer(conn *nats.Conn, scope clauseshare.Scope, node int, answer Answer) error {
	part := answerPart{
		Version: answerVersion, Scope: scope, Node: uint64(node), ModelSize: uint64(len(answer.Model)),
		Satisfiable: answer.Satisfiable, Configuration: answer.Configuration,
	}
	pieceSize := max(MaxPayload(conn)-len(answer.Configuration), 1)
	for rest := answer.Model; ; {
		part.Piece = rest[:min(pieceSize, len(rest))]
		rest = rest[len(part.Piece):]
		if err := Publish(conn, AnswerSubject(scope.Job), part); err != nil || len(rest) == 0 {
			return err
		}
		part.Offset += uint64(len(part.Piece))
	}
}

// SubscribeAnswers returns a channel that gets the first whole answer in the scope.
// The broker knows of the subscription when it returns.
func SubscribeAnswers(conn *nats.Conn, scope clauseshare.Scope, drop func(error)) (<-chan Answer, error) {
	answers := make(chan Answer, 1)
	assembler := newAssembler(scope)
	err := Subscribe(conn, AnswerSubject(scope.Job), func(part answerPart) {
		if answer, whole := assembler.add(part); whole && len(answers) == 0 {
			answers <- answer
		}
	}, drop)
	if err != nil {
		return nil, err
	}
	return answers, conn.Flush()
}

type assembler struct {
	scope  clauseshare.Scope
	models map[uint64]cnf.Model // by node
}

func newAssembler(scope clauseshare.Scope) assembler {
	return assembler{scope: scope, models: map[uint64]cnf.Model{}}
}

// add ignores a stale part. After a lost one, it waits for the answer to start over.
func (a assembler) add(part answerPart) (answer Answer, whole bool) {
	if part.Version != answerVersion || part.Scope != a.scope || part.ModelSize > maxModelSize {
		return Answer{}, false
	}
	model := a.models[part.Node]
	delete(a.models, part.Node)
	if part.Offset == 0 {
		model = nil
	}
	if part.Offset != uint64(len(model)) || part.Offset+uint64(len(part.Piece)) > part.ModelSize {
		return Answer{}, false
	}
	if model = append(model, part.Piece...); uint64(len(model)) < part.ModelSize {
		a.models[part.Node] = model
		return Answer{}, false
	}
	return Answer{Satisfiable: part.Satisfiable, Model: model, Configuration: part.Configuration}, true
}
