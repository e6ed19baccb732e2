package token

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// Expose returns a path at which this user can read the token for as long as the
// process lives. Nothing is left of it afterwards, even after kill -9.
func Expose(token string) (path string, err error) {
	fd, err := unix.MemfdCreate("shoal-token", unix.MFD_CLOEXEC)
	if err == nil {
		_, err = unix.Write(fd, []byte(token+"\n"))
	}
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), fd), err
}
