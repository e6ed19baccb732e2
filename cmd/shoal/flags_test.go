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
