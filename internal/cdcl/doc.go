// Package cdcl is Shoal's engine: a conflict-driven clause-learning solver with
// inprocessing, assumptions, clause exchange and proof tracing. It knows no
// process, socket or clock; all effort is counted in ticks, so a run depends
// only on the formula, the options, the seed and what is imported.
//
// A solver is in one of two forms. Attached, its clauses are watched, binary
// clauses live only in the watch lists, and it can search. Detached, every
// clause is in the arena and nothing is watched, which suits the simplifiers
// that rewrite clauses. Attaching again also drops the variables that are gone
// and renumbers the rest.
//
// Every clause that the solver holds follows from the input, given suitable
// values of the variables it invented. That is why any clause without those may
// be exported, and any consequence of the input imported.
package cdcl
