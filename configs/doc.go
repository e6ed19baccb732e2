// Package configs holds the portfolio presets that are built into Shoal. Each
// is a TOML file in this folder, and a good start for a portfolio of one's own.
package configs
