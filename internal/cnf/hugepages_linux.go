package cnf

import "golang.org/x/sys/unix"

// preferHugePages saves most page faults where the system agrees.
func preferHugePages(block []byte) { _ = unix.Madvise(block, unix.MADV_HUGEPAGE) }
