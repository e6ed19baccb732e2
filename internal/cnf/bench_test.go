package cnf

import (
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
)

const benchClauses = 400_000 // about 10 MB

func benchFormula(clauses int) *Formula {
	random := rand.New(rand.NewPCG(1, 2))
	return randomFormula(random, clauses, func() int32 { return 1 + random.Int32N(1_000_000) })
}

func benchText(b *testing.B, clauses int) string {
	var text bytes.Buffer
	if err := Write(&text, benchFormula(clauses)); err != nil {
		b.Fatal(err)
	}
	return text.String()
}

// benchRead counts bytes of text, whatever the size of the packed input.
func benchRead(b *testing.B, format, text string) {
	input := pack(b, format, text)
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		must(Read(b.Context(), "bench", strings.NewReader(input), ReadOptions{Strict: true}))
	}
}

func BenchmarkRead(b *testing.B) {
	text := benchText(b, benchClauses)
	b.Run("1x", func(b *testing.B) { benchRead(b, "plain", text) })
	b.Run("10x", func(b *testing.B) { benchRead(b, "plain", benchText(b, 10*benchClauses)) })
	b.Run("crlf", func(b *testing.B) { benchRead(b, "plain", strings.ReplaceAll(text, "\n", "\r\n")) })
	b.Run("long-comment", func(b *testing.B) { benchRead(b, "plain", strings.Repeat("c", 100<<20)+"\n"+sampleText) })
	b.Run("tiny", func(b *testing.B) { benchRead(b, "plain", sampleText) })
	for _, format := range []string{"gzip", "zstd", "xz"} {
		b.Run(format, func(b *testing.B) { benchRead(b, format, text) })
	}
}

func BenchmarkWrite(b *testing.B) {
	f := benchFormula(benchClauses)
	b.SetBytes(int64(len(benchText(b, benchClauses))))
	for b.Loop() {
		if err := Write(io.Discard, f); err != nil {
			b.Fatal(err)
		}
	}
}
