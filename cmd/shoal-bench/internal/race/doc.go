// Package race runs solvers over the instances of a manifest, one run at a
// time, and judges their answers.
package race
