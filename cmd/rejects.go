package cmd

import (
	"errors"
	"io"
	"os"
)

// rejectsFile is the file of --rejects. What it held stays until the load has begun, and each write
// lands whole or not at all.
type rejectsFile struct {
	file  *os.File
	stale bool // it holds the rejects of another load
}

// openRejects adds to the file when a load is resumed, so that earlier rejects are not lost.
func openRejects(path string, resuming bool) (*rejectsFile, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	return &rejectsFile{file: file, stale: !resuming}, nil
}

func (r *rejectsFile) Write(commands []byte) (int, error) {
	if info, err := r.file.Stat(); err != nil || !info.Mode().IsRegular() {
		return r.file.Write(commands)
	}
	if r.stale {
		if err := r.file.Truncate(0); err != nil {
			return 0, err
		}
		r.stale = false
	}
	end, err := r.file.Seek(0, io.SeekEnd)
	if err != nil {
		return 0, err
	}
	if _, err := r.file.Write(commands); err != nil {
		return 0, errors.Join(err, r.file.Truncate(end))
	}
	return len(commands), nil
}

// close empties a stale file if the load began, since its rejects are now none.
func (r *rejectsFile) close(began bool) error {
	var err error
	if began && r.stale {
		_, err = r.Write(nil)
	}
	return errors.Join(err, r.file.Close())
}
