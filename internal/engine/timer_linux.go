package engine

import (
	"time"

	"golang.org/x/sys/unix"
)

const (
	leadStep = 2 * time.Microsecond
	maxLead  = 100 * time.Microsecond
)

// timer is a timerfd that allows for the time which an idle core takes to wake: 50 µs on some virtual
// machines, a quarter of --rtt 200us. It is set early by the median of that time, and the little
// that may be left is spent polling, so nothing happens before it is due.
type timer struct {
	fd      int
	armed   instant // the deadline that it is set for
	early   bool    // it is set ahead of that by lead
	lead    time.Duration
	reached instant // the last deadline that it fired for
}

// covers sees to it that the timer fires by the deadline. It reports false if that is too near to sleep.
func (t *timer) covers(now, deadline instant) bool {
	if deadline <= now || deadline == t.reached {
		return false
	}
	if deadline < t.armed {
		wait := deadline - now
		if t.armed, t.early = deadline, wait > 2*t.lead; t.early {
			wait -= t.lead
		}
		setTimer(t.fd, wait)
	}
	return true
}

func (t *timer) fired(now instant) {
	if t.early && now > t.armed {
		t.lead = min(t.lead+leadStep, maxLead)
	} else { // also after a wait too short for the lead, or a lead that grew long would stay out of use
		t.lead = max(t.lead-leadStep, 0)
	}
	t.reached, t.armed = t.armed, never
}

func setTimer(fd int, after time.Duration) {
	// It fails only for a bad descriptor or time.
	_ = unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(after))}, nil)
}
