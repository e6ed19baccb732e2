//go:build !linux

package memguard

// Without /proc, other Shoal processes count as any other program.
type board struct{}

func openBoard() *board          { return nil }
func (*board) close()            {}
func (*board) post(peer)         {}
func (*board) peers(bool) []peer { return nil }
