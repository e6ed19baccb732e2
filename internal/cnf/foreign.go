package cnf

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"sync"
	"unicode/utf8"
)

// The tables in this file name what users mistake for DIMACS CNF.

const (
	formatWCNF        = "WCNF (weighted MaxSAT)"
	formatOPB         = "OPB (pseudo-Boolean constraints)"
	formatCardinality = "CNF with cardinality constraints (KNF or CNF+)"
	formatGraph       = "a DIMACS graph"
)

// headerFormats is keyed by the word after p.
var headerFormats = map[string]string{
	"wcnf":   formatWCNF,
	"mcnf":   "MCNF (multi-objective MaxSAT)",
	"inccnf": `iCNF (incremental queries, "p inccnf")`,
	"icnf":   `iCNF (incremental queries, "p icnf")`,
	"gcnf":   "GCNF (clause groups)",
	"knf":    formatCardinality,
	"cnf+":   formatCardinality,
	"xcnf":   `XCNF (write "p cnf" for a formula with XOR lines)`,
	"dnf":    "DNF (disjunctive normal form)",
	"sat":    `a non-clausal "p sat" formula`,
	"edge":   formatGraph,
	"col":    formatGraph,
}

var containers = []struct {
	offset      int
	magic, what string
}{
	{257, "ustar\x00", "a tar archive; extract the formula first"},
	{257, "ustar  \x00", "a tar archive; extract the formula first"},
	{0, "PK\x03\x04", "a zip archive; extract the formula first"},
	{0, "PK\x05\x06", "a zip archive with no files"},
	{0, "7z\xbc\xaf", "a 7z archive; extract the formula first"},
	{0, "Rar!", "a RAR archive; extract the formula first"},
	{0, "\x04\x22\x4d\x18", "compressed with lz4; unpack it first"},
	{0, "LZIP", "compressed with lzip; unpack it first"},
	{0, "\x1f\x9d", "compressed with compress (.Z); unpack it first"},
	{0, "%PDF", "a PDF document, not DIMACS CNF"},
	{0, "\x7fELF", "a binary program, not DIMACS CNF"},
}

func refuseContainer(head []byte) error {
	for _, container := range containers {
		if len(head) > container.offset && bytes.HasPrefix(head[container.offset:], []byte(container.magic)) {
			return fmt.Errorf("the input is %s", container.what)
		}
	}
	return nil
}

// A place is where a word stands; each one implies those before it.
type place int

const (
	anywhere place = iota
	startOfLine
	startOfInput // before any header or literal
)

type telltale struct {
	place   place
	pattern *regexp.Regexp // matches from the word on
	format  string
}

// telltales is compiled on the first error, to keep it out of start-up time.
var telltales = sync.OnceValue(func() []telltale {
	sign := func(at place, pattern, format string) telltale {
		return telltale{at, regexp.MustCompile(`^(?i:` + pattern + `)`), format}
	}
	return []telltale{
		sign(startOfInput, `version https://git-lfs`, `a Git LFS pointer (get the file with "git lfs pull")`),
		sign(startOfInput, `<[!?a-z]`, "an HTML or XML page (a failed download?)"),
		sign(startOfInput, `a[ai]g\s`, "an AIGER circuit"),
		sign(startOfInput, `\*\s*#variable|m(in|ax):`, formatOPB),
		sign(startOfInput, `\((set-|declare-|assert)`, "SMT-LIB"),
		sign(startOfInput, `\{\\rtf`, "an RTF document"),
		sign(startOfLine, `\{\d+\}\s`, headerFormats["gcnf"]),
		sign(startOfInput, `[{\[]`, "JSON"),
		sign(startOfLine, `s (un)?satisfiable|v\s+-?\d`, "a solver's output"),
		sign(startOfLine, `h\s+[-+]?\d`, formatWCNF),
		sign(startOfLine, `[ae]\s+\d`, "QDIMACS (a quantified formula)"),
		sign(startOfLine, `a\s+-\d`, "iCNF (incremental queries) or a list of cubes"),
		sign(startOfLine, `k\s+\d`, formatCardinality),
		sign(anywhere, `d\s+-?\d`, "a DRAT or LRAT proof, or DQDIMACS"),
		sign(anywhere, `~?x\d`, formatOPB),
		sign(anywhere, `[<>]=`, formatCardinality),
	}
})

func notCNF(format string) string {
	return "this is " + format + ", not plain DIMACS CNF"
}

// explainWord says why a word, just taken, is no literal.
func (p *parser) explainWord(word []byte, firstOnLine bool) string {
	at := anywhere
	if firstOnLine {
		at = startOfLine
		if p.header == nil && p.store.length == 0 {
			at = startOfInput
		}
	}
	context := append(bytes.Clone(word), p.text[:min(len(p.text), lookahead-len(word))]...)
	for _, sign := range telltales() {
		if sign.place <= at && sign.pattern.Match(context) {
			return fmt.Sprintf("found %s: %s", quote(word), notCNF(sign.format))
		}
	}
	hint := ""
	switch {
	case bytes.Contains(word, []byte("\x1b[")):
		hint = "; it holds a terminal's colour codes, so write the file again without colour"
	case bytes.ContainsFunc(word, func(r rune) bool { return r < ' ' }):
		return fmt.Sprintf("found binary data, %s, where DIMACS text should be", quote(word))
	case !utf8.Valid(word):
		hint = "; it is binary data or text in an unknown encoding"
	case bytes.ContainsRune(word, utf8.RuneError):
		hint = "; the text is truncated or wrongly encoded"
	case firstOnLine && bytes.IndexByte([]byte("#/;*"), word[0]) >= 0:
		hint = "; comments start with c"
	case bytes.ContainsAny(word, ",;"):
		hint = "; literals are whole numbers separated by blanks"
	}
	return fmt.Sprintf("expected a literal but found %s%s", quote(word), hint)
}

// quote shows the start of a word, with all but printable ASCII escaped.
func quote(word []byte) string {
	const shown = 24
	if len(word) > shown {
		return strconv.QuoteToASCII(string(word[:shown])) + "..."
	}
	return strconv.QuoteToASCII(string(word))
}
