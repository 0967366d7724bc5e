package workload

import "time"

// Load is a workload ready to be sent.
type Load interface {
	// Source returns stream i of n. Equal arguments give equal operations; a warm-up draws from
	// other streams than the measurement does. Each source is used by one goroutine.
	Source(i, n int, warmup bool) Source
	// RowName names a row of results. It is safe for concurrent use.
	RowName(row uint8) string
}

// Source is a stream of operations. Its methods neither allocate nor block for long.
type Source interface {
	// Next overwrites op with the next operation. False means that there is none left,
	// though a later call of Done may queue another.
	Next(op *Op) bool
	// Done tells how an operation flagged [Notify] ended. Number is the token of a gets or the
	// value of a [Numeric] read.
	Done(op *Op, outcome Outcome, number uint64)
}

// Outcome is how an operation ended, as far as its source needs to know.
type Outcome uint8

const (
	// Applied is a read that hit or a write that took effect.
	Applied Outcome = iota
	// Missed is a read that found nothing or a write whose condition was not met.
	Missed
	// Refused is an operation that failed or was dropped, and had no effect.
	Refused
	// InDoubt is an operation that may or may not have run.
	InDoubt
	// Corrupt is a read whose value does not belong to its key.
	Corrupt
)

// Pacer gives the moments at which operations are due.
type Pacer interface {
	// Next returns the time from the start at which one more operation is due, never earlier than
	// the last. False means that the schedule is over.
	Next() (time.Duration, bool)
	// Left counts the arrivals due before the given time that Next has not returned, and ends the schedule.
	Left(before time.Duration) int64
}
