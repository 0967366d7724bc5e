// Package atomicfile replaces files so that a reader, or a crash, finds the old content or the new.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// maxLinks ends a loop of symbolic links.
const maxLinks = 40

const draftPrefix, draftSuffix = ".pipegauge-", ".tmp"

// Check reports whether [Write] could replace the file now. It leaves nothing behind.
func Check(path string) error {
	place, old, err := locate(path)
	if err != nil || isStream(old) {
		return explain(path, err)
	}
	draft, err := createBeside(place)
	if err != nil {
		return explain(path, err)
	}
	return explain(path, errors.Join(draft.Close(), os.Remove(draft.Name())))
}

// Write replaces the file with what fill writes, or leaves it as it was. It keeps the file's
// permissions and follows symbolic links. A pipe or device is written to directly.
func Write(path string, fill func(io.Writer) error) error {
	place, old, err := locate(path)
	switch {
	case err != nil:
	case isStream(old):
		err = stream(path, fill)
	default:
		err = replace(place, old, fill)
	}
	return explain(path, err)
}

func isStream(info fs.FileInfo) bool { return info != nil && !info.Mode().IsRegular() }

// locate returns where the file really is, and what is there now, if anything.
func locate(path string) (string, fs.FileInfo, error) {
	old, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return "", nil, err
	case old.IsDir():
		return "", nil, errors.New("it is a directory")
	case isStream(old):
		return path, old, nil
	default:
		// Renaming would get round a file's being read-only.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return "", nil, err
		}
		_ = file.Close() // nothing was written
	}
	// filepath.EvalSymlinks would refuse a link to a file that is yet to be made.
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(next) {
			folder, _ := filepath.Split(path)
			next = folder + next
		}
		path = next
	}
	return path, old, nil
}

// createBeside differs from os.CreateTemp in leaving the permissions to the umask.
func createBeside(path string) (*os.File, error) {
	folder, _ := filepath.Split(path)
	file, err := os.OpenFile(folder+draftPrefix+rand.Text()+draftSuffix, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the directory %s does not exist", filepath.Dir(path))
	}
	return file, err
}

func replace(path string, old fs.FileInfo, fill func(io.Writer) error) error {
	draft, err := createBeside(path)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name()) // it is gone if all went well
	if old != nil {
		_ = draft.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err = fill(draft); err == nil {
		err = draft.Sync()
	}
	if err = errors.Join(err, draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

func stream(path string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(fill(file), file.Close())
}

// explain names the user's path in place of the draft's.
func explain(path string, err error) error {
	if err == nil {
		return nil
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok && (failed.Path == path || filepath.Ext(failed.Path) == draftSuffix) {
		err = failed.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// IsDraft reports whether a file's name is that of a draft, which a crash during [Write] leaves behind.
func IsDraft(name string) bool {
	return strings.HasPrefix(name, draftPrefix) && strings.HasSuffix(name, draftSuffix)
}
