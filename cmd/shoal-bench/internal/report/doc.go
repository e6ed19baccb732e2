// Package report turns runs into scores, tables and a cactus plot.
package report
