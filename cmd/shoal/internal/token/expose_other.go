//go:build !linux

package token

import "errors"

// Expose needs Linux's /proc.
func Expose(string) (path string, err error) { return "", errors.ErrUnsupported }
