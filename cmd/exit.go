package cmd

import (
	"errors"

	"github.com/pipegauge/pipegauge/internal/study"
)

const (
	exitFailed      = 1 // could not run, nothing succeeded, or a load had errors
	exitUsage       = 2
	exitMissed      = 3 // a target or threshold
	exitInterrupted = 130
)

// errReported is a failure that the command has already described.
var errReported = errors.New("failed")

// statusError is an error with the exit status that it leads to.
type statusError struct {
	status int
	error
}

func (e statusError) Unwrap() error { return e.error }

func withStatus(status int, err error) error {
	if err == nil {
		return nil
	}
	return statusError{status, err}
}

func exitStatus(err error) int {
	if err == nil {
		return 0
	}
	if known, ok := errors.AsType[statusError](err); ok {
		return known.status
	}
	if _, refused := errors.AsType[study.UsageError](err); refused {
		return exitUsage
	}
	return exitFailed
}
