// Package proof checks clausal proofs forwards, one step at a time.
//
// A clause is accepted if assuming its negation makes unit propagation reach a
// conflict (reverse unit propagation, RUP), or, where the step claims so, if
// all its resolvents on its first literal pass that test (resolution
// asymmetric tautology, RAT). The package shares no code with the engine, so
// that one bug cannot fool both.
package proof
