package cluster

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"runtime/debug"
	"slices"

	"github.com/shoalsat/shoal/portfolio"
)

const (
	// stride is how many literals a pass over the formula reads between looks at its context.
	stride = 1 << 16
	// largeFormula is the number of literals from which the loader's copy is worth a collection.
	largeFormula = 1 << 19
	literalSize  = 4
)

type loaded struct {
	formula *portfolio.Formula
	err     error
}

// loadInBackground runs load and moves its formula into a memory file. If ctx ends
// before the result is received, it cleans up by itself.
func loadInBackground(ctx context.Context, load func(context.Context) (*Formula, error)) <-chan loaded {
	results := make(chan loaded)
	go func() {
		formula, err := loadShared(ctx, load)
		select {
		case results <- loaded{formula, err}:
		case <-ctx.Done():
			if err == nil {
				_ = formula.Close() // Nobody is left to tell.
			}
		}
	}()
	return results
}

func loadShared(ctx context.Context, load func(context.Context) (*Formula, error)) (*portfolio.Formula, error) {
	formula, err := load(ctx)
	switch {
	case err != nil:
		return nil, err
	case formula == nil:
		return nil, errors.New("the loader returned no formula")
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	return portfolio.NewFormula(formula.Literals)
}

// releaseLoaderCopy gives the heap's copy of a large formula back to the system.
// This process allocates so little afterwards that it would stay for minutes.
func releaseLoaderCopy(literals int) {
	if literals >= largeFormula {
		go debug.FreeOSMemory()
	}
}

// generationTag is the SHA-256 of the parent's tag, which is zero for an input
// formula, and of the literals in little-endian order.
func generationTag(ctx context.Context, literals []int32) (tag [sha256.Size]byte, err error) {
	hash := sha256.New()
	hash.Write(tag[:])
	var bytes []byte
	for chunk := range slices.Chunk(literals, stride) {
		if err := ctx.Err(); err != nil {
			return tag, err
		}
		if bytes, err = binary.Append(bytes[:0], binary.LittleEndian, chunk); err != nil {
			return tag, err
		}
		hash.Write(bytes)
	}
	return [sha256.Size]byte(hash.Sum(nil)), nil
}

// checkModel is Formula.Check, but gives up when ctx ends.
func checkModel(ctx context.Context, literals []int32, model Model) error {
	for start := 0; start < len(literals); {
		end := min(start+stride, len(literals)) - 1
		end += slices.Index(literals[end:], 0) + 1
		if (&Formula{Literals: literals[start:end]}).Check(model) != nil {
			return (&Formula{Literals: literals[:end]}).Check(model) // numbers the clause from the first
		}
		if start = end; start < len(literals) && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}
