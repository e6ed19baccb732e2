package table

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestTableEqualsMap(t *testing.T) {
	hashes := map[string]func([]int32) uint32{"real": Hash, "colliding": func([]int32) uint32 { return ^uint32(0) }}
	for name, hash := range hashes {
		random := rand.New(rand.NewPCG(1, 2))
		var table Table[int]
		model := map[[2]int32]int{}
		for step := 1; step < 5000; step++ {
			key := [2]int32{random.Int32N(30), 30 + random.Int32N(30)}
			value := table.Find(key[:], hash(key[:]))
			want, held := model[key]
			if (value != nil) != held || held && (*value != want || !table.MayHold(hash(key[:]))) {
				t.Fatalf("%s hash, step %d: %v differs from the model", name, step, key)
			}
			if !held {
				*table.Insert(key[:], hash(key[:])), model[key] = step, step
			}
			if step%700 == 0 {
				table.Retain(func(value *int) bool { return *value%3 == 0 })
				maps.DeleteFunc(model, func(_ [2]int32, value int) bool { return value%3 != 0 })
			}
		}
		if table.Literals() != 2*len(model) {
			t.Errorf("%s hash: %d literals for %d clauses", name, table.Literals(), len(model))
		}
	}
}
