package engine

import (
	"fmt"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const hasEpoll = true

// threadCPU is the CPU time of the calling thread.
func threadCPU() time.Duration {
	var spent unix.Timespec
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, unix.CLOCK_THREAD_CPUTIME_ID, uintptr(unsafe.Pointer(&spent)), 0)
	return time.Duration(spent.Nano())
}

// wakePromptly asks for short time slices for the calling thread. From Linux 6.12 it then takes a busy core as soon
// as it wakes, rather than some milliseconds later. It needs no privilege, and earlier kernels ignore it.
func wakePromptly() (restore func()) {
	attributes, err := unix.SchedGetAttr(0, 0)
	if err != nil || attributes.Policy != unix.SCHED_NORMAL {
		return func() {}
	}
	setSlice := func(slice time.Duration) {
		attributes.Runtime = uint64(slice)
		_ = unix.SchedSetAttr(0, attributes, 0) // a refusal leaves things as they were
	}
	setSlice(100 * time.Microsecond)
	return func() { setSlice(0) }
}

// yieldCore is a raw call: after one that blocks, the runtime's monitor wakes every 20 µs for a while.
func yieldCore() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }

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
