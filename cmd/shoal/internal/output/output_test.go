package output

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/shoalsat/shoal/cluster"
)

func randomModel(variables int) (model cluster.Model, words []string) {
	rng := rand.New(rand.NewPCG(1, 1))
	for variable := 1; variable <= variables; variable++ {
		literal := variable * (2*rng.IntN(2) - 1)
		model.Set(int32(literal))
		words = append(words, strconv.Itoa(literal))
	}
	return model, append(words, "0")
}

func TestModelListsEveryVariableOnce(t *testing.T) {
	sizes := []int{50_000}
	for size := range 120 {
		sizes = append(sizes, size)
	}
	for _, variables := range sizes {
		model, want := randomModel(variables)
		var text strings.Builder
		New(&text, false, nil).Model(model, variables)
		var got []string
		for line := range strings.Lines(text.String()) {
			if !strings.HasPrefix(line, "v ") || !strings.HasSuffix(line, "\n") || len(line) > 81 {
				t.Fatalf("%d variables: bad line %q", variables, line)
			}
			got = append(got, strings.Fields(line)[1:]...)
		}
		if !slices.Equal(got, want) {
			t.Fatalf("%d variables: got %.200q", variables, text.String())
		}
	}
}

func TestFirstErrorEndsAllWriting(t *testing.T) {
	reader, writer := io.Pipe()
	_ = reader.Close()
	failures := 0
	out := New(writer, false, func() { failures++ })
	out.Comment("lost")
	out.Status(cluster.Satisfiable)
	out.Model(nil, 100_000)
	if failures != 1 || !errors.Is(out.Err(), io.ErrClosedPipe) {
		t.Errorf("%d failures, error %v", failures, out.Err())
	}
}

func BenchmarkModelOfAMillion(b *testing.B) {
	model, _ := randomModel(1_000_000)
	for b.Loop() {
		New(io.Discard, false, nil).Model(model, 1_000_000)
	}
}
