// Package examples holds a formula to try Shoal on, and no code: its test makes
// the formula, and checks or rewrites the file.
package examples

//go:generate go test -run TestPrimeIsCurrent -update
