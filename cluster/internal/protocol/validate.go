package protocol

import (
	"errors"
	"fmt"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

const maxDepth = 4

var errTruncated = errors.New("the frame is cut short")

// validate checks what the msgpack decoder does not: that claimed lengths are
// backed by bytes, that nesting is shallow, and that no number is negative.
func validate(frame []byte) error {
	rest, err := skipValue(frame, maxDepth)
	if err == nil && len(rest) > 0 {
		return errors.New("bytes follow the frame's value")
	}
	return err
}

func skipValue(data []byte, depth int) (rest []byte, err error) {
	if len(data) == 0 {
		return nil, errTruncated
	}
	code, data := data[0], data[1:]
	var size uint64
	switch {
	case code <= msgpcode.PosFixedNumHigh, code == msgpcode.Nil, code == msgpcode.False, code == msgpcode.True:
	case msgpcode.Uint8 <= code && code <= msgpcode.Uint64:
		size = 1 << (code - msgpcode.Uint8)
	case msgpcode.IsFixedString(code):
		size = uint64(code & msgpcode.FixedStrMask)
	case msgpcode.Str8 <= code && code <= msgpcode.Str32:
		size, data, err = readLength(data, 1<<(code-msgpcode.Str8))
	case msgpcode.Bin8 <= code && code <= msgpcode.Bin32:
		size, data, err = readLength(data, 1<<(code-msgpcode.Bin8))
	case msgpcode.IsFixedMap(code):
		return skipMap(data, uint64(code&msgpcode.FixedMapMask), depth)
	case code == msgpcode.Map16:
		if size, data, err = readLength(data, 2); err == nil {
			return skipMap(data, size, depth)
		}
	default:
		err = fmt.Errorf("the frame holds a value of msgpack type %#x, which no message uses", code)
	}
	if err != nil {
		return nil, err
	}
	if size > uint64(len(data)) {
		return nil, errTruncated
	}
	return data[size:], nil
}

func skipMap(data []byte, pairs uint64, depth int) (rest []byte, err error) {
	if depth == 0 {
		return nil, errors.New("the frame is nested too deeply")
	}
	for range 2 * pairs {
		if data, err = skipValue(data, depth-1); err != nil {
			return nil, err
		}
	}
	return data, nil
}

func readLength(data []byte, width int) (length uint64, rest []byte, err error) {
	if len(data) < width {
		return 0, nil, errTruncated
	}
	for _, b := range data[:width] {
		length = length<<8 | uint64(b)
	}
	return length, data[width:], nil
}
