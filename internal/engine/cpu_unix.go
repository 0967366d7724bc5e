//go:build unix

package engine

import (
	"syscall"
	"time"
)

// processCPU is the user and system time of the whole process.
func processCPU() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
