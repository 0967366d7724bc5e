package engine

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const hasEpoll = true

// threadCPU is the CPU time of the calling thread.
func threadCPU() time.Duration {
	var spent unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &spent)
	return time.Duration(spent.Nano())
}

// alarm calls a function after a delay. It uses a timerfd because on Linux the runtime's own
// timers fire up to a millisecond late.
type alarm struct {
	fd   int
	file *os.File
	done chan struct{}
}

func newAlarm(ring func()) (*alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("create a timer: %w", err)
	}
	a := &alarm{fd: fd, file: os.NewFile(uintptr(fd), "timer"), done: make(chan struct{})}
	go func() {
		defer close(a.done)
		var expirations [8]byte
		for {
			if _, err := a.file.Read(expirations[:]); err != nil {
				return
			}
			ring()
		}
	}()
	return a, nil
}

func (a *alarm) set(after time.Duration) { setTimer(a.fd, after) }

func (a *alarm) close() {
	_ = a.file.Close()
	<-a.done
}
