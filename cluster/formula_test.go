package cluster

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/shoalsat/shoal/cluster/internal/protocol"
)

// longFormula spans several strides, and only its last clause needs variable 2 true.
func longFormula() *Formula {
	var formula Formula
	for range stride {
		formula.Add(3, 1)
	}
	formula.Add(2)
	return &formula
}

func TestWrongModelIsAnErrorAndStaysHidden(t *testing.T) {
	literals := longFormula().Literals
	answer := protocol.Answer{Satisfiable: true, Configuration: "liar"}
	answer.Model.Set(1)
	result, err := accept(t.Context(), literals, answer)
	if err == nil || !strings.Contains(err.Error(), `"liar": the model falsifies clause 65537`) {
		t.Errorf("got the error %v", err)
	}
	if result.Status != Unknown || result.Model != nil {
		t.Errorf("got %+v", result)
	}
	answer.Model.Set(2)
	if result, err = accept(t.Context(), literals, answer); err != nil || result.Status != Satisfiable {
		t.Errorf("a right model gave %v, %v", result.Status, err)
	}
}

func TestCheckingAModelCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	literals := longFormula().Literals
	if err := checkModel(ctx, literals, Model{0xff}); !errors.Is(err, context.Canceled) {
		t.Errorf("checking gave %v", err)
	}
}
