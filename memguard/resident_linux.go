package memguard

import (
	"os"
	"strconv"
)

// Resident returns a process's own memory, and that of the files it maps, which its
// relatives share. Memory files are in neither, since they count whether mapped or not.
func Resident(pid int) (private, files int64) {
	status := readText(os.DirFS("/proc"), strconv.Itoa(pid)+"/status")
	return number(field(status, "RssAnon:")) << 10, number(field(status, "RssFile:")) << 10
}
