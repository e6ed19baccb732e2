//go:build !amd64

package cdcl

func propagateKernel(s *Solver) ref { return propagatePortable(s) }
