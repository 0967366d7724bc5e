package engine

import "time"

const (
	// shortestStall is well above the time that an idle core takes to wake.
	shortestStall = 200 * time.Microsecond
	// cpuCheckEvery keeps the system call that reads the thread's CPU time below a thousandth of it.
	cpuCheckEvery = 500 * time.Microsecond
	// heartbeatEvery wakes a worker whose replies carry no time of arrival: only a late timer can show it a stall.
	heartbeatEvery = 10 * time.Millisecond
)

// Flat out, asking the kernel for the time of every arrival adds a tenth to the cost of a command, so a closed loop
// takes a sample: the first reads of each interval, every read after a long wait, and one in stampEvery of the rest.
const (
	firstStamps = 128
	stampEvery  = 61 // a prime, so that the sample does not keep to one place in a round of the connections
)

// span is a stretch of time.
type span struct{ from, until instant }

func (s span) length() time.Duration { return s.until - s.from }

func (s span) overlap(other span) time.Duration {
	return max(0, min(s.until, other.until)-max(s.from, other.from))
}

// lagMeter measures a worker's own delay: how long replies lie unread, by the kernel's time stamps, and its stalls.
// A stall is time in which it had work and did not run, as under a CPU quota or beside a busy neighbour.
// One in a wait shows as a timer or a reply that is seen late, and one in the work as time without CPU time.
type lagMeter struct {
	reads      int64   // in this interval
	weight     int64   // how many reads the present one stands for; 0 if it asks for no stamp
	arrived    instant // of the bytes being decoded; zero if unknown
	stampGiven bool    // the system gave the last stamp that was asked for

	asleep    span    // the latest wait
	workDue   instant // when that wait should have ended at the latest
	lastStall span
	stalled   time.Duration // in this interval

	// carried is the delay from stalls that is still in the queues. The commands that fell due in a stall leave in
	// a burst and hold up those after them, but by no more than the stall lasted.
	carried time.Duration

	checked   instant       // when the thread's CPU time was last read,
	cpu, idle time.Duration // what it was, and how long the worker has waited since
}

func (m *lagMeter) endInterval() (stalled time.Duration) {
	stalled, m.stalled, m.reads = m.stalled, 0, 0
	return stalled
}

// wantStamp decides for the next read.
func (m *lagMeter) wantStamp(paced bool) bool {
	m.reads++
	switch {
	case paced || m.reads <= firstStamps || m.asleep.length() > shortestStall:
		m.weight = 1
	case uint32(m.reads)%stampEvery == 0:
		m.weight = stampEvery
	default:
		m.weight = 0
	}
	return m.weight > 0
}

// stamped takes the outcome of a read that asked for a stamp.
func (m *lagMeter) stamped(arrived instant) {
	if m.arrived, m.stampGiven = arrived, arrived != 0; m.stampGiven {
		m.overslept(arrived)
	}
}

// readLag is how long a reply lay in the kernel, or 0 if that is unknown. The stamp is from the wall clock, which can jump.
func (m *lagMeter) readLag(f *flight, at instant) time.Duration {
	if m.arrived == 0 {
		return 0
	}
	return at - min(max(m.arrived, f.sent), at)
}

// woke takes a wait that has just ended.
func (m *lagMeter) woke(wait span, spun bool) {
	m.asleep = wait
	if !spun || wait.length() > shortestStall { // otherwise it is in the thread's CPU time
		m.idle += wait.length()
	}
	m.overslept(m.workDue)
}

// overslept counts the part of the latest wait in which there was work.
func (m *lagMeter) overslept(workSince instant) {
	if workSince < m.asleep.until-shortestStall {
		m.addStall(span{max(workSince, m.asleep.from), m.asleep.until})
	}
}

// addStall counts a stall. One that ends with the last is that one, found to have begun earlier.
func (m *lagMeter) addStall(stall span) {
	more := stall.length()
	if stall.until == m.lastStall.until {
		more -= m.lastStall.length()
	}
	if more <= 0 || stall.length() < shortestStall {
		return
	}
	m.lastStall = stall
	m.carried += more
	m.stalled += more
}

// checkCPU counts the time since the last check that the thread spent neither waiting nor running.
func (m *lagMeter) checkCPU(now instant, portable bool) {
	if portable { // it has no thread of its own, so only a long gap tells
		if gap := (span{m.asleep.until, now}); gap.length() > heartbeatEvery && gap.from != 0 {
			m.addStall(gap)
		}
		return
	}
	cpu := threadCPU()
	if m.checked != 0 {
		m.addStall(span{m.checked + m.idle + cpu - m.cpu, now})
	}
	m.checked, m.cpu, m.idle = now, cpu, 0
}

// times divides the latency of a command by whose time it was.
type times struct {
	client, connection, remote time.Duration // the load machine, waiting for room, network and server
	withoutClient              time.Duration // the least that the latency would have been on a load machine without delays
}

// divide says whose time a paced command took. It must see commands in the order in which they end.
func (m *lagMeter) divide(f *flight, at instant, quickest, emulatedRTT time.Duration) times {
	latency, sendLag := at-f.due, f.sent-f.due
	m.carried = min(m.carried, max(0, latency-quickest))

	late := min(sendLag, max(f.sent-f.ready, m.carried))
	unread := m.readLag(f, at)
	if m.arrived == 0 || emulatedRTT > 0 { // no stamp shows a stall here, or one that kept a held write back
		unread = max(unread, m.lastStall.overlap(span{f.sent, at}))
	}
	return times{
		client: late + unread, connection: sendLag - late, remote: at - f.sent - unread,
		withoutClient: latency - max(late+unread, m.carried),
	}
}
