package plan

import (
	"os"
	"sync/atomic"
)

// passwordFile takes the password from a file, and has every login look there again, so that a token can rotate.
func passwordFile(r *resolver, path string) error {
	if err := password(firstLine)(r, path); err != nil {
		return err
	}
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() { // a pipe can be read only once
		var last atomic.Pointer[string]
		last.Store(new(r.Access.Password))
		r.Access.CurrentPassword = func() string {
			// A file that is being replaced may be missing or empty for a moment.
			if line, err := firstLine(path); err == nil {
				last.Store(&line)
			}
			return *last.Load()
		}
	}
	return nil
}
