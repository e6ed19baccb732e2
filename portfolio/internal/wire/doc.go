// Package wire is the protocol between a supervisor and its subprocess.
//
// A frame is a 32-bit length, then a byte for the kind of message, then the
// message's fields. Numbers take 64 bits and literals 32, all little-endian; a
// list is its count and its items. Every count is checked against the bytes that
// have arrived before anything is allocated for it.
package wire
