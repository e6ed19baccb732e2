// Package portfolio runs differently configured solvers in subprocesses.
//
// A [Portfolio] says which configuration each thread of a job gets. A
// [Supervisor] owns one subprocess of several threads: it passes on commands,
// reports the first answer, and restarts the subprocess if it dies. All
// subprocesses of a host read one [Formula].
//
// A subprocess is the running executable, started again with the environment
// variable SHOAL_SOLVER_SUBPROCESS set. This package's initialisation notices
// that and never returns, so any program or test that imports it works without
// further set-up. The program's main function does not run in a subprocess, but
// packages that Go initialises before this one do.
package portfolio
