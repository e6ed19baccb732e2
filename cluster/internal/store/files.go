package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/shoalsat/shoal/cluster/internal/parcel"
	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

const (
	// window is how many chunks are written at once.
	window = 4
	// replicaLag is how long a chunk may be missing from the copy that replies.
	replicaLag = 2 * time.Second
	// writePatience is how long the broker may be away during a write.
	writePatience = 30 * time.Second
)

// ErrMissing means that a file has been removed, or was never written whole.
var ErrMissing = errors.New("the stored file is missing")

func chunkSubject(file string, chunk int) string { return fmt.Sprint("file.", file, ".", chunk) }

func newFileName(job, kind string) string { return job + "." + kind + "-" + rand.Text()[:8] }

// Put stores a job's file under a new name, so no file ever changes.
func (s *Store) Put(ctx context.Context, job, kind string, p *parcel.Parcel) (protocol.File, error) {
	file := protocol.File{Name: newFileName(job, kind), Words: uint64(p.Words), Digest: hex.EncodeToString(p.Digest[:])}
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(window)
	for i, chunk := range p.Chunks {
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(groupCtx, writePatience)
			defer cancel()
			_, err := s.publish(ctx, chunkSubject(file.Name, i), chunk)
			return err
		})
	}
	return file, group.Wait()
}

// PutBytes is Put for bytes.
func (s *Store) PutBytes(ctx context.Context, job, kind string, data []byte) (protocol.File, error) {
	p, err := parcel.PackBytes(ctx, data)
	if err != nil {
		return protocol.File{}, err
	}
	return s.Put(ctx, job, kind, p)
}

func (s *Store) chunk(ctx context.Context, file protocol.File, index int) (data []byte, err error) {
	began := time.Now()
	err = s.onStream(ctx, func(ctx context.Context, stream jetstream.Stream) error {
		message, err := stream.GetLastMsgForSubject(ctx, s.prefix+chunkSubject(file.Name, index))
		switch {
		case err == nil:
			data = message.Data
		case !errors.Is(err, jetstream.ErrMsgNotFound):
			began = time.Now()
		case time.Since(began) > replicaLag:
			return final{ErrMissing}
		}
		return err
	})
	return data, err
}

// Digest is that of the file's words; for a formula, its generation tag.
func Digest(file protocol.File) (digest [sha256.Size]byte) {
	bytes, _ := hex.DecodeString(file.Digest) // A wrong one matches no content.
	copy(digest[:], bytes)
	return digest
}

// Scan is parcel.Scan on a file, and so holds one chunk at a time.
func (s *Store) Scan(ctx context.Context, file protocol.File, visit func([]int32) error) error {
	return parcel.Scan(ctx, int(file.Words), Digest(file), func(index int) ([]byte, error) { return s.chunk(ctx, file, index) }, visit)
}

// Words returns a file, unpacked.
func (s *Store) Words(ctx context.Context, file protocol.File) ([]int32, error) {
	words := make([]int32, 0, file.Words)
	err := s.Scan(ctx, file, func(more []int32) error {
		words = append(words, more...)
		return nil
	})
	return words, err
}

// Get returns a file, still packed.
func (s *Store) Get(ctx context.Context, file protocol.File) (*parcel.Parcel, error) {
	p := &parcel.Parcel{Words: int(file.Words), Digest: Digest(file)}
	for index := range parcel.ChunkCount(p.Words) {
		chunk, err := s.chunk(ctx, file, index)
		if err != nil {
			return nil, err
		}
		p.Chunks = append(p.Chunks, chunk)
	}
	return p, nil
}

// GetBytes undoes PutBytes.
func (s *Store) GetBytes(ctx context.Context, file protocol.File) ([]byte, error) {
	p, err := s.Get(ctx, file)
	if err != nil {
		return nil, err
	}
	return p.UnpackBytes(ctx)
}

// Remove skips files without a name.
func (s *Store) Remove(ctx context.Context, files ...protocol.File) error {
	for _, file := range files {
		if file.Name != "" {
			if err := s.purge(ctx, "file."+file.Name+".*"); err != nil {
				return err
			}
		}
	}
	return nil
}

// FileNames counts the chunks of a job's files, whole or not. The job "*" stands for all.
func (s *Store) FileNames(ctx context.Context, job string) (names map[string]int, err error) {
	err = s.onStream(ctx, func(ctx context.Context, stream jetstream.Stream) error {
		info, err := stream.Info(ctx, jetstream.WithSubjectFilter(s.prefix+"file."+job+".>"))
		if err != nil {
			return err
		}
		names = map[string]int{}
		for subject := range info.State.Subjects {
			names[strings.TrimPrefix(subject[:strings.LastIndexByte(subject, '.')], s.prefix+"file.")]++
		}
		return nil
	})
	return names, err
}
