//go:build !unix

package testserver

import "syscall"

// There is no job control here, and sending these reports as much.
const freezeSignal, thawSignal = syscall.Signal(-1), syscall.Signal(-1)
