package engine

import (
	"context"

	"github.com/pipegauge/pipegauge/report"
)

// Run connects, warms up, measures and disconnects. It calls emit, on the caller's goroutine, with
// each interval; their sum is the result. An error means that it could not start.
// When ctx ends it stops issuing, waits briefly for what is in flight and emits the last interval.
func Run(ctx context.Context, config Config, emit func(report.Interval)) error { panic("contract") }
