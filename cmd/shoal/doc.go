// Shoal solves a SAT formula on all cores.
//
// Usage:
//
//	shoal [solve] [flags] [FILE | -]
//
// Run "shoal --help" for the flags. docs/cli.md describes the output.
package main
