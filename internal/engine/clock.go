package engine

import (
	"math"
	"time"
)

// instant is a reading of the monotonic clock. It is never zero, so zero can stand for "not yet".
type instant = time.Duration

const never instant = math.MaxInt64

var epoch = time.Now().Add(-time.Second)

// clock has half the cost of time.Now, which also reads the wall clock.
func clock() instant { return time.Since(epoch) }
