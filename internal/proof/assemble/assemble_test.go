package assemble

// The engine's tests assemble the logs of real solvers. These are written by hand.

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/shoalsat/shoal/internal/proof/format"
	"github.com/shoalsat/shoal/internal/proof/journal"
)

func stream(id uint64, steps func(*journal.Writer)) journal.Stream {
	var blocks []byte
	w := journal.NewWriter(id, func(block []byte) { blocks = append(blocks, block...) })
	steps(w)
	w.Flush()
	return journal.Stream{ReaderAt: bytes.NewReader(blocks), Size: int64(len(blocks))}
}

func assemble(t *testing.T, streams ...journal.Stream) (string, error) {
	var proof strings.Builder
	_, err := Write(t.Context(), Config{
		Literals: []int32{1, 2, 0, -1, 2, 0, 1, -2, 0, -1, -2, 0, 3, 4, 0}, Streams: streams, Format: format.Format{Text: true}, Scratch: t.TempDir(), Width: 1,
	}, &proof)
	return proof.String(), err
}

var (
	producer = stream(1, func(w *journal.Writer) { w.Add([]int32{2, 3}); w.Delete([]int32{2, 3}); w.Add([]int32{2}) })
	finisher = stream(2, func(w *journal.Writer) { w.Import([]int32{3, 2}); w.Import([]int32{2}); w.Add(nil) })
)

func TestProofIsTrimmedAndHasDeletions(t *testing.T) {
	defer func(usual int) { mappedFrom = usual }(mappedFrom)
	for _, mappedFrom = range []int{mappedFrom, 1} {
		proof, err := assemble(t, finisher, producer)
		if want := "5 d 5 0\n6 2 0 1 2 0\n6 d 1 2 0\n7 0 6 3 4 0\n"; err != nil || proof != want {
			t.Errorf("got %q, %v", proof, err)
		}
	}
}

func TestImportsThatNobodyDerivedGiveNoProof(t *testing.T) {
	circular := stream(1, func(w *journal.Writer) { w.Import([]int32{2}); w.Add([]int32{2, 3}) })
	torn := journal.Stream{ReaderAt: producer, Size: producer.Size - 1}
	for _, other := range []journal.Stream{circular, torn} {
		if _, err := assemble(t, finisher, other); !errors.Is(err, ErrIncomplete) {
			t.Errorf("got %v", err)
		}
	}
}

func TestStepThatDoesNotFollowIsNamed(t *testing.T) {
	_, err := assemble(t, stream(0xab, func(w *journal.Writer) { w.Add([]int32{1, 3}); w.Add(nil) }))
	if err == nil || !strings.Contains(err.Error(), "step 2 of proof log ab") {
		t.Errorf("got %v", err)
	}
}
