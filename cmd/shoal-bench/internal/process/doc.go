// Package process runs one command under a time limit and measures the time
// and memory of its whole process tree.
package process
