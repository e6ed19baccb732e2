// Package gen makes formulas for tests, benchmarks and the bundled example,
// and solves tiny ones by enumeration.
//
// A generator's output depends only on its arguments and on the state of the
// random source it is given. Sizes that cannot be met are a programming error
// and cause a panic.
package gen
