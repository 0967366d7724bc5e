package warn

import (
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

const (
	// saturated is the share of its time above which a thread has none to spare.
	saturated = 0.9
	// rateTolerance is how far below the offered rate a run may fall and still have kept it.
	rateTolerance = 0.01
)

// Limit is what held a run back.
type Limit int

// The limits.
const (
	Server    Limit = iota
	Client          // the load generator had no time to spare
	Both            // neither had
	RoundTrip       // connections × depth ÷ RTT: nothing more was allowed in flight
)

// LimitOf says what stood between a run and more load, given that something did.
func LimitOf(run *report.Run) Limit {
	client, server := clientSaturated(run), ServerSaturated(run)
	switch {
	case run.Unanswered > 0 || run.Traffic.Disconnects > 0:
		return Server
	case client && server:
		return Both
	case client || HeldUp(run):
		return Client
	case server:
		return Server
	case run.RTTBound != nil && run.Throughput >= 0.6*inFlightBound(run) && (!run.Paced || blocked(run) >= rateTolerance):
		return RoundTrip
	default:
		return Server
	}
}

func inFlightBound(run *report.Run) float64 { return *run.RTTBound * float64(run.Depth) }

// ServerSaturated reports whether the server is known to have had no CPU to spare.
func ServerSaturated(run *report.Run) bool { return run.Server.Busy() >= saturated }

// FellShort reports whether a paced run left commands unsent, or needed longer than its schedule
// to finish them. The grace is forgiven, and of an overrun also one round trip: the last commands need it.
func FellShort(run *report.Run, grace time.Duration) bool {
	missing, wanted := float64(run.Unsent), float64(run.Issued+run.Unsent)
	rate := ratio(wanted, run.Seconds)
	if run.Rate != nil && !run.Partial {
		roundTrip := run.ServiceTimes().Percentile(0)
		missing = max(missing, *run.Rate*run.Seconds-float64(run.Issued)-rate*roundTrip.Seconds())
	}
	return missing > rateTolerance*wanted+rate*grace.Seconds()+1
}

// BacklogGrew reports whether median latency rose steadily through a run. A server that is offered
// a share ε more than it can do falls behind by ε seconds a second, long before anything goes unsent.
// The slope is the median of those between all pairs of samples, which a hiccup does not move.
// A rise of the grace over the whole run is forgiven.
func BacklogGrew(run *report.Run, grace time.Duration) bool {
	series := slices.DeleteFunc(slices.Clone(run.Series), func(s report.Sample) bool { return s.Latency.P50 == nil })
	if len(series) < 3 {
		return false
	}
	var slopes []float64
	for i, early := range series {
		for _, late := range series[i+1:] {
			apart := late.Offset + late.Seconds/2 - early.Offset - early.Seconds/2
			slopes = append(slopes, ratio((*late.Latency.P50-*early.Latency.P50)/1e6, apart))
		}
	}
	return median(slopes) > rateTolerance+ratio(grace.Seconds(), run.Seconds)
}

// median returns the lower one where there are two. It sorts its argument.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

func ratio(a, b float64) float64 {
	if b <= 0 {
		return 0
	}
	return a / b
}
