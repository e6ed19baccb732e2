// Package memfile keeps a formula's literals in a nameless file that several
// processes map, and hands such a file from one process to another.
package memfile
