package wire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
)

const (
	// MaxLiterals is the most literals in one message.
	MaxLiterals = 1 << 27

	headerSize   = 4
	maxFrameSize = 1 << 30
	// firstRead is the most that a frame's header alone can make a Reader allocate.
	firstRead = 1 << 18
)

// AppendFrame appends a message's frame to a buffer.
func AppendFrame(buffer []byte, message Message) []byte {
	kind := slices.IndexFunc(kinds, func(m Message) bool { return reflect.TypeOf(m) == reflect.TypeOf(message) })
	c := codec{data: append(buffer, 0, 0, 0, 0, byte(kind))}
	message.fields(&c)
	binary.LittleEndian.PutUint32(c.data[len(buffer):], uint32(len(c.data)-len(buffer)-headerSize))
	return c.data
}

// Reader reads frames from a stream.
type Reader struct{ stream *bufio.Reader }

// NewReader returns a Reader that buffers the stream.
func NewReader(stream io.Reader) *Reader { return &Reader{bufio.NewReader(stream)} }

// Read returns the next message, which shares memory with no other. The error is
// io.EOF between frames and io.ErrUnexpectedEOF inside one.
func (r *Reader) Read() (Message, error) {
	frame, err := r.readFrame()
	if err != nil {
		return nil, err
	}
	if int(frame[0]) >= len(kinds) {
		return nil, fmt.Errorf("unknown message kind %d", frame[0])
	}
	message := newLike(kinds[frame[0]])
	c := codec{data: frame[1:], reading: true}
	message.fields(&c)
	if c.malformed || len(c.data) > 0 {
		return nil, fmt.Errorf("malformed %T message", message)
	}
	return message, nil
}

func newLike(kind Message) Message {
	message, _ := reflect.TypeAssert[Message](reflect.New(reflect.TypeOf(kind).Elem())) // It has kind's type.
	return message
}

func (r *Reader) readFrame() ([]byte, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r.stream, header[:]); err != nil {
		return nil, err
	}
	size := int(binary.LittleEndian.Uint32(header[:]))
	if size < 1 || size > maxFrameSize {
		return nil, fmt.Errorf("a frame claims to have %d bytes", size)
	}
	var frame []byte
	for len(frame) < size {
		have := len(frame)
		frame = append(frame, make([]byte, min(size-have, max(have, firstRead)))...)
		if _, err := io.ReadFull(r.stream, frame[have:]); errors.Is(err, io.EOF) {
			return nil, io.ErrUnexpectedEOF
		} else if err != nil {
			return nil, err
		}
	}
	return frame, nil
}
