package checkpoint

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	currentName  = "shoal.checkpoint"
	previousName = "shoal.checkpoint.previous"
	lockName     = "shoal.lock"
	tokenName    = "shoal.token"
	// A file is written under its name with newSuffix. One that is damaged is kept
	// under its name with damagedSuffix.
	newSuffix     = ".new"
	damagedSuffix = ".damaged"
)

// Folder is a checkpoint folder that this solve has to itself. It is not safe for
// concurrent use.
type Folder struct {
	path string
	// kind and user are for messages.
	kind, user string
	warn       func(message string)
	lock       *os.File // nil while the disk is too full to make it
}

// Open makes the folder if need be, and refuses one that another solve is using.
// The lock goes when the process does.
func Open(path string, warn func(message string)) (*Folder, error) {
	return OpenAs(path, "checkpoint", "solve", warn)
}

// OpenAs is Open for another kind of folder, which has a lock and atomic writes too.
func OpenAs(path, kind, user string, warn func(message string)) (*Folder, error) {
	f := &Folder{path: path, kind: kind, user: user, warn: warn}
	if err := f.claim(); errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) {
		f.warn(err.Error())
	} else if err != nil {
		return nil, err
	}
	return f, nil
}

func (f *Folder) claim() error {
	if f.lock != nil {
		return nil
	}
	// Checkpoints hold the formula's content, and the folder may hold a token.
	err := os.MkdirAll(f.path, 0o700)
	var lock *os.File
	if err == nil {
		lock, err = os.OpenFile(f.file(lockName), os.O_RDWR|os.O_CREATE, 0o600)
	}
	if err != nil {
		return fmt.Errorf("the %s folder cannot be used: %w", f.kind, err)
	}
	switch err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); {
	case errors.Is(err, unix.EWOULDBLOCK):
		return errors.Join(fmt.Errorf("the %s folder %s is in use by another %s", f.kind, f.path, f.user), lock.Close())
	case err != nil:
		f.warn(fmt.Sprintf("the %s folder %s cannot be locked (%v); see that only one %s uses it", f.kind, f.path, err, f.user))
	}
	f.lock = lock
	return nil
}

func (f *Folder) file(name string) string { return filepath.Join(f.path, name) }

// Close gives the folder up.
func (f *Folder) Close() {
	if f.lock != nil {
		_ = f.lock.Close() // Nothing was written to it.
	}
}

// Load returns the newest sound checkpoint, or nil if there is none. It refuses one
// for another formula or of a later version, and then has changed nothing.
func (f *Folder) Load(ctx context.Context, formula [sha256.Size]byte) (*Checkpoint, error) {
	var found *Checkpoint
	faults := map[string]error{}
	names := []string{currentName, previousName}
	for _, name := range names {
		var err error
		if found, err = f.load(ctx, name, formula); err == nil {
			break
		}
		switch {
		case errors.Is(err, errDamaged):
			faults[name] = err
		case !errors.Is(err, fs.ErrNotExist):
			return nil, fmt.Errorf("the checkpoint %s %w", f.file(name), err)
		}
	}
	remedy := "starting afresh"
	if found != nil {
		remedy = "going on from the previous one"
	}
	for _, name := range names {
		if fault := faults[name]; fault != nil {
			f.warn(fmt.Sprintf("the checkpoint %s %v; %s", f.file(name), fault, remedy))
			// Otherwise the next save would make it the previous one.
			if err := os.Rename(f.file(name), f.file(name+damagedSuffix)); err != nil {
				f.warn(err.Error())
			}
		}
	}
	return found, nil
}

func (f *Folder) load(ctx context.Context, name string, formula [sha256.Size]byte) (*Checkpoint, error) {
	file, err := os.Open(f.file(name))
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	defer file.Close()
	return read(ctx, file, formula)
}

// Save makes this the current checkpoint, and the current one the previous. After
// an error, or a crash at any point, the newest sound one is the old or the new.
func (f *Folder) Save(c *Checkpoint) error {
	return f.replace(currentName, c.write, func() error {
		if err := os.Rename(f.file(currentName), f.file(previousName)); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
}

// replace writes and syncs a file under another name, and renames it after makeRoom.
func (f *Folder) replace(name string, write func(io.Writer) error, makeRoom func() error) error {
	if err := f.claim(); err != nil {
		return err
	}
	temporary := f.file(name + newSuffix)
	_ = os.Remove(temporary) // If a crash left one and it stays, creating it fails.
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = makeRoom()
	}
	if err == nil {
		err = os.Rename(temporary, f.file(name))
	}
	if err != nil {
		_ = os.Remove(temporary) // On a full disk, this gives the room back.
		return err
	}
	return f.SyncNames()
}

// SyncNames puts the list of files on disk.
func (f *Folder) SyncNames() error {
	folder, err := os.Open(f.path)
	if err != nil {
		return err
	}
	defer folder.Close()
	// Some network file systems cannot sync a folder, and need not.
	if err := folder.Sync(); !errors.Is(err, unix.EINVAL) && !errors.Is(err, unix.ENOTSUP) {
		return err
	}
	return nil
}

// TokenFile is where SaveToken puts the token.
func (f *Folder) TokenFile() string { return f.file(tokenName) }

// Token returns the saved token, or "" if there is none.
func (f *Folder) Token() (string, error) {
	text, err := os.ReadFile(f.TokenFile())
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return strings.TrimSpace(string(text)), err
}

// SaveToken keeps the token for the next run, readable by this user alone.
func (f *Folder) SaveToken(token string) error { return f.Write(tokenName, []byte(token+"\n")) }

// Write replaces a small file in one step.
func (f *Folder) Write(name string, content []byte) error {
	return f.replace(name, func(file io.Writer) error {
		_, err := file.Write(content)
		return err
	}, func() error { return nil })
}

// Remove removes the lock, and the folder unless anything else is in it.
func (f *Folder) Remove() { _, _ = os.Remove(f.file(lockName)), os.Remove(f.path) }
