package engine

import "time"

// Flat out, asking the kernel for the time of every arrival adds a tenth to the cost of a command, so a closed loop
// takes a sample: the first reads of each interval, every read after a long wait, and one in stampEvery of the rest.
const (
	firstStamps = 128
	stampEvery  = 61 // a prime, so that the sample does not keep to one place in a round of the connections
)

// stamps is what a worker knows of the times at which replies reach the kernel.
type stamps struct {
	weight  int64   // how many reads the present one stands for; 0 if it asks for no stamp
	arrived instant // of the bytes being decoded; zero if unknown
	given   bool    // the system gave the last stamp that was asked for
}

// wantStamp decides for the next read.
func (w *worker) wantStamp() bool {
	w.tally.reads++
	switch {
	case w.pacing != nil || w.tally.reads <= firstStamps || w.stalls.asleep.length() > shortestStall:
		w.stamps.weight = 1
	case uint32(w.tally.reads)%stampEvery == 0:
		w.stamps.weight = stampEvery
	default:
		w.stamps.weight = 0
	}
	return w.stamps.weight > 0
}

// stamped takes the outcome of a read that asked for a stamp.
func (w *worker) stamped(arrived instant) {
	w.stamps.arrived, w.stamps.given = arrived, arrived != 0
	if arrived != 0 && arrived < w.stalls.asleep.until-shortestStall {
		w.overslept(arrived)
	}
}

// readLag is how long a reply lay in the kernel, or 0 if that is unknown. The stamp is from the wall clock, which can jump.
func (w *worker) readLag(f *flight, at instant) time.Duration {
	if w.stamps.arrived == 0 {
		return 0
	}
	return at - min(max(w.stamps.arrived, f.sent), at)
}
