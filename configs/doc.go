// Package configs holds the portfolio presets that are built into Shoal. Each
// is a TOML file in this folder, and a good start for a portfolio of one's own.
// The sub-folders hold the files that docs/deployment.md describes.
package configs
