// Package structure looks for what clause learning is blind to: parity constraints,
// counting arguments and symmetry.
//
// What a Scout finds depends on the formula alone, not on when or where it runs. So every
// subprocess of a job comes to the same generation by itself, whenever it starts.
package structure
