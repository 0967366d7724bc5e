package gate

import (
	"time"

	"github.com/pipegauge/pipegauge/report"
)

// WithoutClient returns a measurement as it would have been, at best, on a load machine with no delay of its own.
// Only the figures that conditions judge are changed.
func WithoutClient(m *report.Measurement) *report.Measurement {
	ideal := *m
	if times := m.TimesWithoutClient(); !times.IsZero() {
		ideal.Histograms.Latency = times
	}
	if stalled := m.Client.StalledSeconds; stalled > 0 && stalled < m.Seconds {
		ideal.Throughput *= m.Seconds / (m.Seconds - stalled)
		if wanted := float64(m.Issued+m.Unsent) / m.Seconds; m.Paced {
			ideal.Unsent = max(0, m.Unsent-int64(wanted*stalled))
			ideal.Throughput = float64(m.OK+m.Unsent-ideal.Unsent) / m.Seconds
		}
	}
	return &ideal
}

// Explain is [Condition.Judge], and also says so if only the load machine's own delay missed the condition.
func (c Condition) Explain(m *report.Measurement) report.Verdict {
	verdict := c.Judge(m)
	if !verdict.Met {
		if ideal := c.Judge(WithoutClient(m)); ideal.Met {
			verdict.WithoutClient = ideal.Actual
		}
	}
	return verdict
}

// Latency returns the time that the condition bounds, if it bounds one.
func (c Condition) Latency(m *report.Measurement) (time.Duration, bool) {
	value, exists := c.measure(m)
	return time.Duration(value), exists && (c.figure == percentile || c.figure == mean)
}

// Figure is the name of what the condition bounds, as the user wrote it.
func (c Condition) Figure() string { return conditionForm.FindStringSubmatch(c.text)[1] }
