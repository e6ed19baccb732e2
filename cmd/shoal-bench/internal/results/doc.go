// Package results defines the record of one solver run and the versioned,
// tab-separated file that keeps such records.
package results
