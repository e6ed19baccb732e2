//go:build !linux

package cnf

func preferHugePages([]byte) {}
