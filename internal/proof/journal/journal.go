// Package journal is the format in which solver threads log their proof steps.
//
// A stream is a sequence of blocks from any number of logs, one log for each thread
// that ever ran. A block is a header and whole records. A record is a varint of its
// size, width and kind, and then each literal, zigzagged, in that many bytes.
package journal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/bits"
	"slices"
	"sync"
)

const (
	version = 1
	// headerSize is that of the version, the payload's size, a checksum of what follows, and the log's id.
	headerSize = 1 + 4 + 4 + 8
	blockSize  = 128 << 10
	// slack lets each literal be read or written as four bytes.
	slack = 3
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Kind is what a record says of its clause.
type Kind uint8

// The kinds. The words of Inherit are a log's id, low half first, and a number: this log
// goes on from a snapshot of that one, with its invented variables below that number.
const (
	Add Kind = iota
	AddRAT
	Import
	Delete
	Inherit
)

// Writer is one thread's log. Flush may be called from any goroutine.
type Writer struct {
	id   uint64
	emit func(block []byte)

	mu    sync.Mutex
	block []byte
}

// NewWriter takes an id that no other log has. A block is valid only during the call of emit.
func NewWriter(id uint64, emit func(block []byte)) *Writer {
	return &Writer{id: id, emit: emit, block: make([]byte, headerSize)}
}

// ID is the log's.
func (w *Writer) ID() uint64 { return w.id }

// Add logs a clause that follows by reverse unit propagation.
func (w *Writer) Add(clause []int32) { w.record(Add, clause) }

// AddRAT logs a clause that defines its first literal's variable.
func (w *Writer) AddRAT(clause []int32) { w.record(AddRAT, clause) }

// Import logs a clause that is in the input, or that some log has added before.
func (w *Writer) Import(clause []int32) { w.record(Import, clause) }

// Delete logs that one copy of a clause is no longer used.
func (w *Writer) Delete(clause []int32) { w.record(Delete, clause) }

// Inherit comes first, if at all.
func (w *Writer) Inherit(parent uint64, invented int) {
	w.record(Inherit, []int32{int32(parent), int32(parent >> 32), int32(invented)})
}

func zigzag(literal int32) uint32 { return uint32(literal<<1 ^ literal>>31) }

func (w *Writer) record(kind Kind, clause []int32) {
	var all uint32
	for _, literal := range clause {
		all |= zigzag(literal)
	}
	width := (bits.Len32(all|1) + 7) / 8
	w.mu.Lock()
	defer w.mu.Unlock()
	block := binary.AppendUvarint(w.block, uint64(len(clause))<<5|uint64(width-1)<<3|uint64(kind))
	end := len(block)
	block = slices.Grow(block, len(clause)*width+slack)
	block = block[:cap(block)]
	for _, literal := range clause {
		binary.LittleEndian.PutUint32(block[end:], zigzag(literal))
		end += width
	}
	if w.block = block[:end]; end >= blockSize {
		w.flush()
	}
}

// Flush emits what has been logged.
func (w *Writer) Flush() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.flush()
}

func (w *Writer) flush() {
	if len(w.block) == headerSize {
		return
	}
	w.block[0] = version
	binary.LittleEndian.PutUint32(w.block[1:], uint32(len(w.block)-headerSize))
	binary.LittleEndian.PutUint64(w.block[9:], w.id)
	binary.LittleEndian.PutUint32(w.block[5:], crc32.Checksum(w.block[9:], castagnoli))
	w.emit(w.block)
	w.block = w.block[:headerSize]
}

// Stream is a file of blocks.
type Stream struct {
	io.ReaderAt
	Size int64
}

// Block is where one is.
type Block struct {
	Log    uint64
	Offset int64
	size   uint32
}

// End is the offset of the next block.
func (b Block) End() int64 { return b.Offset + headerSize + int64(b.size) }

// Blocks lists the sound ones. A crash may have left anything after them.
func (s Stream) Blocks() (blocks []Block, err error) {
	var header [headerSize]byte
	var reader Reader
	for offset := int64(0); offset+headerSize <= s.Size; {
		if _, err := s.ReadAt(header[:], offset); err != nil {
			return nil, err
		}
		if offset == 0 && header[0] > version {
			return nil, fmt.Errorf("a proof log has format version %d, and this Shoal reads version %d", header[0], version)
		}
		block := Block{Log: binary.LittleEndian.Uint64(header[9:]), Offset: offset, size: binary.LittleEndian.Uint32(header[1:])}
		if offset = block.End(); header[0] != version || offset > s.Size {
			break
		}
		if err := reader.Load(s, block); err != nil {
			return nil, err
		}
		if crc32.Checksum(reader.buffer[9:reader.end], castagnoli) != binary.LittleEndian.Uint32(header[5:]) {
			break
		}
		blocks = append(blocks, block)
	}
	return blocks, nil
}

// ErrMalformed means that a block's checksum holds, but its records make no sense.
var ErrMalformed = errors.New("a proof log is malformed")

// Reader goes through the records of one block at a time.
type Reader struct {
	buffer  []byte
	at, end int
}

// Load starts on a block.
func (r *Reader) Load(s Stream, block Block) error {
	r.at, r.end = headerSize, headerSize+int(block.size)
	r.buffer = slices.Grow(r.buffer[:0], r.end+slack)[:r.end+slack]
	_, err := s.ReadAt(r.buffer[:r.end], block.Offset)
	return err
}

// More reports whether the block has another record.
func (r *Reader) More() bool { return r.at < r.end }

// Record is valid until its reader loads another block.
type Record struct {
	Kind        Kind
	width, size int
	data        []byte
}

// Next returns the next record, without decoding its literals.
func (r *Reader) Next() (Record, error) {
	head, length := binary.Uvarint(r.buffer[r.at:r.end])
	record := Record{Kind: Kind(head & 7), width: int(head>>3&3) + 1, size: int(head >> 5)}
	if length <= 0 || record.Kind > Inherit || record.size*record.width > r.end-r.at-length || record.Kind == Inherit && record.size != 3 {
		return record, ErrMalformed
	}
	record.data = r.buffer[r.at+length:]
	r.at += length + record.size*record.width
	return record, nil
}

// Literals decodes them into the buffer.
func (r Record) Literals(buffer []int32) []int32 {
	buffer = slices.Grow(buffer[:0], r.size)[:r.size]
	mask := ^uint32(0) >> (32 - 8*r.width)
	for i := range buffer {
		code := binary.LittleEndian.Uint32(r.data[i*r.width:]) & mask
		buffer[i] = int32(code>>1) ^ -int32(code&1)
	}
	return buffer
}
