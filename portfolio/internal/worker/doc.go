// Package worker is the inside of a solver subprocess: one engine on each
// thread, and a command loop that never waits for them.
package worker
