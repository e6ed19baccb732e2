// Package cluster solves SAT formulas with a portfolio of solvers that share
// their learned clauses.
//
// [Solve] runs a whole job on this host. It starts a NATS broker inside the
// process, which opens no port and writes no file, and solver subprocesses that
// are the running executable started again. A program needs no set-up for that:
// importing this package is enough. Nothing is left running when Solve returns.
package cluster
