//go:build !linux

package memfile

import "os"

func createAnonymous() (*os.File, error) {
	file, err := os.CreateTemp("", "shoal-formula-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}

// seal does nothing: only Linux has seals.
func seal(*os.File) error { return nil }
