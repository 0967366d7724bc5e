package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
)

// Outage runs from the moment that a node could not serve commands until latency was back to normal.
//
//	start ──► writes or reads unavailable ──► served again, but slowly ──► start + seconds
//	                                                  recovery
//
// Intervals, threads and machines each see a piece of it. Pieces that touch in time add up to one outage,
// in which a moment is unavailable if it was so for any of them.
type Outage struct {
	Start   time.Time `json:"start"`
	Seconds float64   `json:"seconds"`

	WritesSeconds float64 `json:"writes_unavailable_seconds"` // the sum of Writes
	ReadsSeconds  float64 `json:"reads_unavailable_seconds"`  // the sum of Reads
	// RecoverySeconds is nil if nothing was timed before the outage, or service never came back.
	RecoverySeconds *float64 `json:"recovery_seconds"`

	Failed  int64 `json:"failed"`  // commands that it left refused or unanswered
	Delayed int64 `json:"delayed"` // commands that succeeded, but late

	Unfinished string `json:"unfinished,omitempty"` // at the end of the run: StillUnavailable, StillSlow or nothing

	Writes []Span `json:"writes"`
	Reads  []Span `json:"reads"`
}

// The states in which the end of a run can leave an outage.
const (
	StillSlow        = "slow"
	StillUnavailable = "unavailable"
)

// Span is a stretch of an outage in which some node served no writes, or no reads.
type Span struct {
	Offset  float64 `json:"offset"` // seconds from the start of the outage
	Seconds float64 `json:"seconds"`
}

func (s Span) end() float64 { return s.Offset + s.Seconds }

// The lists are bounded against a server that keeps failing. Past the bounds, entries are joined and the sums stay.
const (
	maxOutages = 50
	maxSpans   = 32
	// outageSlack is the seconds between two pieces within which they are one outage.
	outageSlack = 0.1
)

func addOutages(a, b []Outage) []Outage {
	pieces := slices.Concat(a, b)
	slices.SortStableFunc(pieces, func(x, y Outage) int { return x.Start.Compare(y.Start) })
	var total []Outage
	for _, piece := range pieces {
		if n := len(total); n == 0 || n < maxOutages && piece.Start.Sub(total[n-1].Start).Seconds() > total[n-1].Seconds+outageSlack {
			total = append(total, Outage{Start: piece.Start})
		}
		total[len(total)-1].absorb(&piece)
	}
	return total
}

// absorb adds a piece that starts no earlier.
func (o *Outage) absorb(piece *Outage) {
	shift := piece.Start.Sub(o.Start).Seconds()
	o.Seconds = max(o.Seconds, shift+piece.Seconds)
	o.Failed += piece.Failed
	o.Delayed += piece.Delayed
	o.Unfinished = max(o.Unfinished, piece.Unfinished) // the worse sorts last
	o.Writes, o.WritesSeconds = unite(o.Writes, piece.Writes, shift)
	o.Reads, o.ReadsSeconds = unite(o.Reads, piece.Reads, shift)
	if cmp.Or(o.RecoverySeconds, piece.RecoverySeconds) == nil || o.Unfinished == StillUnavailable {
		o.RecoverySeconds = nil
		return
	}
	back := 0.0
	for _, span := range slices.Concat(o.Writes, o.Reads) {
		back = max(back, span.end())
	}
	o.RecoverySeconds = new(max(0, o.Seconds-back))
}

// unite returns the moments that are in either list, and how long they last. The second list is shifted first.
func unite(a, b []Span, shift float64) (total []Span, length float64) {
	spans := slices.Clone(a)
	for _, span := range b {
		spans = append(spans, Span{span.Offset + shift, span.Seconds})
	}
	slices.SortFunc(spans, func(x, y Span) int { return cmp.Compare(x.Offset, y.Offset) })
	for _, span := range spans {
		if n := len(total); n > 0 && span.Offset <= total[n-1].end()+1e-6 {
			total[n-1].Seconds = max(total[n-1].Seconds, span.end()-total[n-1].Offset)
		} else {
			total = append(total, span)
		}
	}
	// The last span may still grow, so it keeps its place. The oldest make way, as one of their summed length.
	for len(total) > maxSpans {
		total[1] = Span{total[0].Offset, total[0].Seconds + total[1].Seconds}
		total = total[1:]
	}
	for _, span := range total {
		length += span.Seconds
	}
	return total, length
}

// Unavailable returns the seconds, over all outages, in which writes and reads were so.
func (m *Measurement) Unavailable() (writes, reads float64) {
	for _, o := range m.Outages {
		writes, reads = writes+o.WritesSeconds, reads+o.ReadsSeconds
	}
	return writes, reads
}

// DescribeOutages says in sentences how long writes and reads were unavailable, what that cost and how long
// latency took to recover. It is empty for a run without an outage.
func (r *Run) DescribeOutages() string {
	if len(r.Outages) == 0 {
		return ""
	}
	longest := slices.MaxFunc(r.Outages, func(a, b Outage) int { return cmp.Compare(a.unavailable(), b.unavailable()) })
	if len(r.Outages) == 1 {
		return "At " + r.describeOutage(&longest)
	}
	var all Outage
	all.WritesSeconds, all.ReadsSeconds = r.Unavailable()
	for _, o := range r.Outages {
		all.Failed, all.Delayed = all.Failed+o.Failed, all.Delayed+o.Delayed
	}
	count := human.Plural(len(r.Outages), "outage")
	if len(r.Outages) == maxOutages {
		count = "at least " + count
	}
	return fmt.Sprintf("Over %s, %s; %s. In the longest, at %s", count, all.lengths(), all.cost(), r.describeOutage(&longest))
}

func (o *Outage) unavailable() float64 { return max(o.WritesSeconds, o.ReadsSeconds) }

// describeOutage begins with the time into the run.
func (r *Run) describeOutage(o *Outage) string {
	text := fmt.Sprintf("%.1f s, ", max(0, o.Start.Sub(r.Started).Seconds()))
	if len(r.Nodes) > 1 {
		text += "on at least one node, "
	}
	text += o.lengths() + "; " + o.cost() + ". "
	switch recovery := o.RecoverySeconds; {
	case o.Unfinished == StillUnavailable:
		return text + "Service had not come back when the run ended."
	case recovery == nil:
		return text + "Nothing was timed before it, so the time that latency took to recover is unknown."
	case o.Unfinished == StillSlow:
		return text + "Latency had not recovered when the run ended, " + seconds(*recovery) + " later."
	case *recovery < 0.001:
		return text + "Latency recovered at once."
	default:
		return text + "Latency took " + seconds(*recovery) + " more to recover."
	}
}

func (o *Outage) lengths() string {
	switch {
	case o.ReadsSeconds == 0:
		return "writes were unavailable for " + seconds(o.WritesSeconds) + " and no read was affected"
	case o.WritesSeconds == 0:
		return "reads were unavailable for " + seconds(o.ReadsSeconds) + " and no write was affected"
	}
	return "writes were unavailable for " + seconds(o.WritesSeconds) + " and reads for " + seconds(o.ReadsSeconds)
}

func (o *Outage) cost() string {
	parts := []string{human.Plural(o.Failed, "command") + " failed"}
	if o.Delayed > 0 {
		parts = append(parts, human.Exact(o.Delayed)+" succeeded late")
	}
	return strings.Join(parts, " and ")
}
