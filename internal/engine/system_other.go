//go:build !linux

package engine

import (
	"errors"
	"time"
)

const hasEpoll = false

func newEpoller() (poller, error) { return nil, errors.ErrUnsupported }

// threadCPU is only asked of epoll workers.
func threadCPU() time.Duration { return 0 }

func wakePromptly() (restore func()) { return func() {} }

func yieldCore() {}

// alarm calls a function after a delay.
type alarm struct{ timer *time.Timer }

func newAlarm(ring func()) (*alarm, error) { return &alarm{time.AfterFunc(never, ring)}, nil }

func (a *alarm) set(after time.Duration) { a.timer.Reset(after) }
func (a *alarm) close()                  { a.timer.Stop() }
