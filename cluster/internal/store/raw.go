package store

// Proofs and proof logs are stored as they are, in pieces, since they may be larger than memory.

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"strings"

	"github.com/shoalsat/shoal/cluster/internal/logs"
	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

const logKind = "log"

// LogSender returns what stores a new stream of a job's proof logs.
func (s *Store) LogSender(job string) logs.Send {
	name, pieces := newFileName(job, logKind), 0
	return func(ctx context.Context, offset int64, piece []byte) (int64, error) {
		_, err := s.publish(ctx, chunkSubject(name, pieces), piece)
		if pieces++; err != nil {
			return -1, err
		}
		return offset + int64(len(piece)), nil
	}
}

// UnnamedOf returns the job of a file that lasts as long as that although no record names it:
// a stream of proof logs, or a query. For any other it returns "".
func UnnamedOf(name string) string {
	if job, rest, _ := strings.Cut(name, "."); strings.HasPrefix(rest, logKind+"-") || strings.HasPrefix(rest, queryKind+"-") {
		return job
	}
	return ""
}

// CopyPieces writes a file's first pieces.
func (s *Store) CopyPieces(ctx context.Context, name string, pieces int, target io.Writer) error {
	for index := range pieces {
		piece, err := s.chunk(ctx, protocol.File{Name: name}, index)
		if err == nil {
			_, err = target.Write(piece)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// PutProof stores all that the source gives. The file's words are bytes.
func (s *Store) PutProof(ctx context.Context, job string, source io.Reader) (protocol.File, error) {
	file, hash, piece := protocol.File{Name: newFileName(job, "proof")}, sha256.New(), make([]byte, logs.PieceSize)
	for index := 0; ; index++ {
		size, err := io.ReadFull(source, piece)
		if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF { // Wrapped ones are the source's errors.
			return file, err
		}
		if size == 0 {
			file.Digest = hex.EncodeToString(hash.Sum(nil))
			return file, nil
		}
		hash.Write(piece[:size])
		file.Words += uint64(size)
		if _, err := s.publish(ctx, chunkSubject(file.Name, index), piece[:size]); err != nil {
			return file, err
		}
	}
}

// CopyProof undoes PutProof.
func (s *Store) CopyProof(ctx context.Context, file protocol.File, target io.Writer) error {
	hash := sha256.New()
	err := s.CopyPieces(ctx, file.Name, int((file.Words+logs.PieceSize-1)/logs.PieceSize), io.MultiWriter(target, hash))
	if err == nil && hex.EncodeToString(hash.Sum(nil)) != file.Digest {
		return parcel.ErrDamaged
	}
	return err
}
