package memguard

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	boardName = "shoal-memory-board"
	boardSize = 4096
	// solverName is what a solver subprocess calls itself. Its parent has a board.
	solverName   = "shoal-solver"
	scanInterval = 2 * time.Second
)

// board is a memory file that other Shoal processes of the same user read through
// /proc. So it needs no port or token, and goes with the process. A nil board has no peers.
type board struct {
	file *os.File
	// paths lead to the boards of other processes, by process id.
	paths map[string]string
	// sightings counts the scans that have looked at a process.
	sightings map[string]int
	scanned   time.Time
}

func openBoard() *board {
	fd, err := unix.MemfdCreate(boardName, unix.MFD_CLOEXEC)
	if err != nil {
		return nil
	}
	return &board{file: os.NewFile(uintptr(fd), boardName), paths: map[string]string{}}
}

func (b *board) close() {
	if b != nil {
		_ = b.file.Close() // It holds nothing of lasting worth.
	}
}

func (b *board) post(self peer) {
	if text, err := json.Marshal(self); b != nil && err == nil && len(text) < boardSize {
		_, _ = b.file.WriteAt(append(text, '\n'), 0) // Without it, this is just another program.
	}
}

func (b *board) peers(fresh bool) (peers []peer) {
	if b == nil {
		return nil
	}
	if fresh || time.Since(b.scanned) > scanInterval {
		b.scan()
	}
	for pid, path := range b.paths {
		// The number may have gone to another file, even a pipe.
		if !isBoard(path) {
			delete(b.paths, pid)
			continue
		}
		text, _ := os.ReadFile(path)
		line, _, _ := bytes.Cut(text, []byte("\n"))
		var other peer
		if json.Unmarshal(line, &other) == nil {
			peers = append(peers, other)
		}
	}
	return peers
}

func isBoard(path string) bool {
	target, _ := os.Readlink(path)
	return strings.HasPrefix(target, "/memfd:"+boardName)
}

// scan reads only new processes. A subprocess takes its name a moment after its
// start, so each gets a few looks.
func (b *board) scan() {
	const looks = 3
	b.scanned = time.Now()
	sightings := map[string]int{}
	for _, pid := range list("/proc") {
		if sightings[pid] = min(b.sightings[pid], looks) + 1; sightings[pid] > looks || number(pid) == 0 {
			continue
		}
		stat, _ := os.ReadFile(filepath.Join("/proc", pid, "stat"))
		var state, parent string
		_, rest, isSolver := strings.Cut(string(stat), " ("+solverName+") ")
		if _, err := fmt.Sscan(rest, &state, &parent); isSolver && err == nil && b.paths[parent] == "" && number(parent) != int64(os.Getpid()) {
			b.locate(parent)
		}
	}
	b.sightings = sightings
}

func (b *board) locate(pid string) {
	folder := filepath.Join("/proc", pid, "fd")
	for _, fd := range list(folder) {
		if path := filepath.Join(folder, fd); isBoard(path) {
			b.paths[pid] = path
			return
		}
	}
}

// list is empty for a folder that cannot be read, such as another user's.
func list(path string) []string {
	folder, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer folder.Close()
	names, _ := folder.Readdirnames(0)
	return names
}
