package workload

import (
	"errors"
	"slices"
)

// SpecError is a refusal by [New] that names the settings behind it.
type SpecError struct {
	Space    int      // index into the spaces
	Settings []string // by their keys in a scenario, the most likely cause first
	Item     int      // index into the space's commands or setup, where one of those is named
	Err      error
}

func (e *SpecError) Error() string { return e.Err.Error() }
func (e *SpecError) Unwrap() error { return e.Err }

// causedBy names the settings behind an error, after any that it names already.
func causedBy(err error, settings ...string) *SpecError {
	outer := &SpecError{Settings: settings, Err: err}
	if inner, ok := errors.AsType[*SpecError](err); ok {
		outer.Item, outer.Settings = inner.Item, slices.Concat(inner.Settings, settings)
	}
	return outer
}

func (e *SpecError) inSpace(i int) error {
	e.Space = i
	return e
}

func (e *SpecError) inItem(i int) error {
	e.Item = i
	return e
}
