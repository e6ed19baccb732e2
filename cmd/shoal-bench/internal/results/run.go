package results

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Outcome is how a run ended or, for the first three, what a manifest expects.
type Outcome string

// The outcomes.
const (
	Sat     Outcome = "SAT"
	Unsat   Outcome = "UNSAT"
	Unknown Outcome = "UNKNOWN"
	Timeout Outcome = "TIMEOUT"
	Crash   Outcome = "CRASH"
	Wrong   Outcome = "WRONG"
)

// Solved reports whether the outcome is an answer.
func (o Outcome) Solved() bool { return o == Sat || o == Unsat }

// Failed reports whether the outcome shows a bug.
func (o Outcome) Failed() bool { return o == Crash || o == Wrong }

// ParseExpected reads an expected answer in any letter case.
func ParseExpected(text string) (Outcome, error) {
	if o := Outcome(strings.ToUpper(strings.TrimSpace(text))); o.Solved() || o == Unknown {
		return o, nil
	}
	return "", fmt.Errorf("the expected answer is %q, not SAT, UNSAT or UNKNOWN", text)
}

// Instance is a row of a manifest.
type Instance struct {
	File     string
	Family   string
	Expected Outcome
}

// Filter selects instances. Its zero value selects all.
type Filter struct {
	Name     *regexp.Regexp
	Expected Outcome
}

// Accepts reports whether the instance is selected.
func (f Filter) Accepts(instance Instance) bool {
	return (f.Name == nil || f.Name.MatchString(instance.File)) &&
		(f.Expected == "" || f.Expected == instance.Expected)
}

// Run is one solver's attempt at one instance. Times are in seconds.
type Run struct {
	Instance
	Solver  string
	Seed    uint64
	Limit   float64
	Outcome Outcome
	// Verified is set if the solver's model satisfied the formula.
	Verified  bool
	Wall      float64
	CPU       float64
	PeakBytes int64
	// Detail gives the cause of a failure.
	Detail string
}

// Printable escapes what a terminal or an XML parser would not take as text.
func Printable(text string) string {
	var printable strings.Builder
	for _, r := range text {
		if strconv.IsPrint(r) {
			printable.WriteRune(r)
		} else {
			printable.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return printable.String()
}
