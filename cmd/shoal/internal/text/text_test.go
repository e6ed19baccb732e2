package text

import (
	"testing"
	"time"
)

func TestFormats(t *testing.T) {
	for _, c := range [][2]string{
		{Escape(`größe "1" 日本.cnf`), `größe "1" 日本.cnf`},
		{Escape("a\ns SAT\r\x1b[2J\x9b\u009b\u202e\u2028"), `a\ns SAT\r\x1b[2J\x9b\u009b\u202e\u2028`},
		{Message("error", "a\x1b\ns SAT"), "shoal: error: a\\x1b\n    s SAT\n"},
		{Count(999), "999"},
		{Count(12_345), "12.3k"},
		{Count(123_456), "123k"},
		{Count(999_999), "1.0M"},
		{Bytes(3 << 29), "1.5 GiB"},
		{Clock(7900 * time.Millisecond), "0:07"},
		{Clock(26*time.Hour + 123*time.Second), "26:02:03"},
		{Plural(1, "thread"), "1 thread"},
		{Plural(0, "thread"), "0 threads"},
	} {
		if got, want := c[0], c[1]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
