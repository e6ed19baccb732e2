// Package text makes words and figures fit for people and terminals.
package text
