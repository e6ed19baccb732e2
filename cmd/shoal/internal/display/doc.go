// Package display shows how a solve is going: one live line on a terminal, and
// otherwise a table of c lines.
package display
