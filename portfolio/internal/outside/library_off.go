//go:build !ipasir || !cgo

package outside

import "errors"

func openLibrary(Config) (Solver, error) {
	return nil, errors.New("this Shoal was built without the tag ipasir")
}
