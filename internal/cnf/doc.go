// Package cnf holds formulas and models, and reads and writes DIMACS.
//
// Reading has two halves. A goroutine (feed.go) unpacks the input, converts it
// to UTF-8 and hands it over in chunks. The caller's goroutine parses them:
// a tight loop (numbers.go) takes ordinary literals and leaves everything else
// to a careful word-by-word path (parse.go), which also words every message.
//
// An input that can mean two formulas is an error, never a guess.
// docs/input.md lists what is accepted, warned about and refused.
package cnf
