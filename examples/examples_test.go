package examples

import (
	"bytes"
	"flag"
	"fmt"
	"math/big"
	"os"
	"testing"

	"github.com/shoalsat/shoal/internal/cnf"
	"github.com/shoalsat/shoal/internal/gen"
)

var update = flag.Bool("update", false, "rewrite the example")

const (
	path        = "prime.cnf"
	prime       = 20615843093
	factorWidth = 18
)

func TestPrimeIsCurrent(t *testing.T) {
	var want bytes.Buffer
	fmt.Fprintf(&want, "c Is %d the product of two %d-bit numbers? It is prime, so: UNSATISFIABLE.\n", int64(prime), factorWidth)
	fmt.Fprintln(&want, "c Made by: go generate ./examples")
	if err := cnf.Write(&want, gen.Factoring(factorWidth, prime)); err != nil {
		t.Fatal(err)
	}
	if *update {
		if err := os.WriteFile(path, want.Bytes(), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want.Bytes()) {
		t.Errorf("%s is stale (read error: %v); run go generate ./examples", path, err)
	}
}

func TestPrimeIsPrime(t *testing.T) {
	if !big.NewInt(prime).ProbablyPrime(0) { // exact below 2^64
		t.Error("the example has factors, so it may be satisfiable")
	}
}
