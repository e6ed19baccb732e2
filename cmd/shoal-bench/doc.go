// Shoal-bench races SAT solvers over a folder of formulas, checks their answers
// and compares their speed. See docs/benchmarking.md.
package main
