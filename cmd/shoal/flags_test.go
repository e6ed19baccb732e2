package main

import (
	"testing"
	"time"
)

func TestTimeLimit(t *testing.T) {
	for text, want := range map[string]time.Duration{"90": 90 * time.Second, "0.25": 250 * time.Millisecond, "90s": 90 * time.Second, "1h30m": 90 * time.Minute, "1e-12": 1} {
		var got timeLimit
		if err := got.Set(text); err != nil || time.Duration(got) != want {
			t.Errorf("%q: got %v, %v", text, time.Duration(got), err)
		}
	}
	var limit timeLimit
	if err := limit.Set("99999999999999"); err != nil || time.Duration(limit) < 100*365*24*time.Hour {
		t.Errorf("a huge limit became %v, %v", time.Duration(limit), err)
	}
	for _, text := range []string{"", "0", "0s", "-1", "-1s", "NaN", "soon", "2 h"} {
		if limit.Set(text) == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestSize(t *testing.T) {
	for text, want := range map[string]size{"800MiB": 800 << 20, "4G": 4 << 30, "1.5 gb": 3 << 29, "64k": 64 << 10, "2T": 2 << 40} {
		var got size
		if err := got.Set(text); err != nil || got != want {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "800", "0G", "-1G", "G", "4 gigs", "1e3M"} {
		if new(size).Set(text) == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
