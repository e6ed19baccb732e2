//go:build !shoalcheck

package mem

// Checked says whether bounds and invariants are checked.
const Checked = false
