// Package protocol says what a job's members send over NATS, and where.
//
// A frame is one msgpack map. Clauses and models travel in it as bytes, and every
// number is a uint64, because msgpack would silently narrow it into anything else.
package protocol

import (
	"crypto/rand"
	"fmt"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/shoalsat/shoal/clauseshare"
)

// envelopeSize is ample for the fields of a round's message other than its payload.
const envelopeSize = 1024

// NewJobID returns a unique id that is safe in a subject.
func NewJobID() string { return rand.Text() }

// RoundSubject carries the root's broadcasts. A host subscribes once for all its nodes.
func RoundSubject(job string) string { return "shoal." + job + ".round" }

// NodeSubject carries the messages for the node at an index of the tree.
func NodeSubject(job string, index int) string {
	return "shoal." + job + ".node." + strconv.Itoa(index)
}

// AnswerSubject carries answers to the leader.
func AnswerSubject(job string) string { return "shoal." + job + ".answer" }

// MaxPayload is the most bytes of clauses or of a model that fit in one frame.
func MaxPayload(conn *nats.Conn) int { return int(conn.MaxPayload()) - envelopeSize }

// Message is anything that travels in a frame.
type Message interface {
	clauseshare.Message | answerPart
}

// Publish sends a message.
func Publish[M Message](conn *nats.Conn, subject string, message M) error {
	frame, err := msgpack.Marshal(&message)
	if err != nil {
		return err
	}
	return conn.Publish(subject, frame)
}

// Subscribe passes a subject's messages to handle, one at a time, until the
// connection closes. Malformed frames go to drop.
func Subscribe[M Message](conn *nats.Conn, subject string, handle func(M), drop func(error)) error {
	_, err := conn.Subscribe(subject, func(msg *nats.Msg) {
		if message, err := decode[M](msg.Data); err != nil {
			drop(err)
		} else {
			handle(message)
		}
	})
	if err != nil {
		return fmt.Errorf("subscribing to %s: %w", subject, err)
	}
	return nil
}

func decode[M Message](frame []byte) (message M, err error) {
	if err = validate(frame); err == nil {
		err = msgpack.Unmarshal(frame, &message)
	}
	return message, err
}
