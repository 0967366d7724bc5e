package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// WriteNew writes the first of stem+extension, stem-2+extension, … that does not exist, and returns its path.
// It never replaces a file, and leaves none behind if it fails.
func WriteNew(stem, extension string, fill func(io.Writer) error) (string, error) {
	path := stem + extension
	for n := 2; ; n++ {
		reserved, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			path = fmt.Sprintf("%s-%d%s", stem, n, extension)
			continue
		}
		if err != nil {
			return "", explain(path, err)
		}
		if err := errors.Join(reserved.Close(), Write(path, fill)); err != nil {
			return "", errors.Join(err, os.Remove(path))
		}
		return path, nil
	}
}
