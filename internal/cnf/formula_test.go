package cnf

import (
	"math"
	"slices"
	"testing"
)

func TestPartsEndWithClauses(t *testing.T) {
	literals := []int32{1, 2, 0, 0, -3, 0, 4, 5, 6, 0}
	for size, want := range map[int][][]int32{
		1:  {{1, 2, 0}, {0}, {-3, 0}, {4, 5, 6, 0}},
		3:  {{1, 2, 0}, {0, -3, 0}, {4, 5, 6, 0}},
		5:  {{1, 2, 0, 0, -3, 0}, {4, 5, 6, 0}},
		99: {literals},
	} {
		if got := slices.Collect(Parts(literals, size)); !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("size %d: got %v, want %v", size, got, want)
		}
	}
}

func TestIsLiteralAtTheLimits(t *testing.T) {
	for number, want := range map[int32]bool{
		0: false, MaxVariable: true, -MaxVariable: true, MaxVariable + 1: false, -MaxVariable - 1: false, math.MinInt32: false,
	} {
		if IsLiteral(number) != want {
			t.Errorf("%d: want %v", number, want)
		}
	}
}
