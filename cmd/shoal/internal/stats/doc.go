// Package stats writes the JSON file of --stats.
package stats
