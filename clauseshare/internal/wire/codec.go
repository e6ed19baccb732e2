package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

const (
	version         = 1
	headerSize      = 2
	groupHeaderSize = 6
	// LiteralSize is the number of bytes that a literal takes.
	LiteralSize = 4
)

var (
	errTruncated = errors.New("the clause buffer is cut short")
	errOrder     = errors.New("the clause buffer is out of order")
)

// Encode returns the buffer of a batch that is sorted and has no duplicates.
func (b *Batch) Encode() []byte {
	const usualGroups = 256
	size := headerSize + LiteralSize*len(b.literals) + groupHeaderSize*min(len(b.clauses), usualGroups)
	buffer := append(make([]byte, 0, size), version, 0)
	for rest := b.clauses; len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count].group() == rest[0].group() {
			count++
		}
		buffer = binary.LittleEndian.AppendUint32(append(buffer, rest[0].length, rest[0].glue), uint32(count))
		for _, r := range rest[:count] {
			for _, literal := range b.clause(r) {
				buffer = binary.LittleEndian.AppendUint32(buffer, uint32(literal))
			}
		}
		rest = rest[count:]
	}
	return buffer
}

// Decode replaces the batch with the buffer's clauses. After an error it is empty.
func (b *Batch) Decode(buffer []byte) error {
	b.Reset()
	switch {
	case len(buffer) == 0:
		return nil
	case len(buffer) < headerSize:
		return errTruncated
	case buffer[0] != version:
		return fmt.Errorf("the clause buffer has version %d, not %d", buffer[0], version)
	case buffer[1] != 0:
		return fmt.Errorf("the clause buffer has unknown flags %#x", buffer[1])
	}
	b.literals = slices.Grow(b.literals, len(buffer)/LiteralSize)
	for rest := buffer[headerSize:]; len(rest) > 0; {
		var err error
		if rest, err = b.decodeGroup(rest); err != nil {
			b.Reset()
			return err
		}
	}
	return nil
}

func (b *Batch) decodeGroup(data []byte) (rest []byte, err error) {
	if len(data) < groupHeaderSize {
		return nil, errTruncated
	}
	r := reference{length: data[0], glue: data[1]}
	count := binary.LittleEndian.Uint32(data[2:])
	data = data[groupHeaderSize:]
	switch {
	case count == 0 || r.glue == 0 || r.glue > r.length:
		return nil, fmt.Errorf("the clause buffer has a group of %d clauses with length %d and glue %d", count, r.length, r.glue)
	case uint64(count)*uint64(r.length)*LiteralSize > uint64(len(data)):
		return nil, errTruncated
	case b.Len() > 0 && b.clauses[b.Len()-1].group() >= r.group():
		return nil, errOrder
	}
	var previous []int32
	for range count {
		r.start = uint32(len(b.literals))
		if data, err = b.decodeLiterals(data, int(r.length)); err != nil {
			return nil, err
		}
		if slices.Compare(previous, b.clause(r)) >= 0 {
			return nil, errOrder
		}
		previous = b.clause(r)
		b.clauses = append(b.clauses, r)
	}
	return data, nil
}

func (b *Batch) decodeLiterals(data []byte, length int) (rest []byte, err error) {
	for i := range length {
		literal := int32(binary.LittleEndian.Uint32(data[i*LiteralSize:]))
		if !ValidLiteral(literal) {
			return nil, fmt.Errorf("the clause buffer has the invalid literal %d", literal)
		}
		if i > 0 && literal <= b.literals[len(b.literals)-1] {
			return nil, errOrder
		}
		b.literals = append(b.literals, literal)
	}
	return data[length*LiteralSize:], nil
}

// ValidLiteral reports whether the literal may be shared.
func ValidLiteral(literal int32) bool {
	return literal != 0 && -MaxVariable <= literal && literal <= MaxVariable
}
