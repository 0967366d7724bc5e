// Package gate judges results against conditions such as p99<2ms.
package gate

import "github.com/pipegauge/pipegauge/report"

// Signatures agreed between packages. The owner replaces this file with the real code.

// Condition is a bound on one figure: any percentile (p99, p99.9, p999), mean, max, throughput,
// errors (a count, or a rate with %), hit-ratio.
type Condition struct{}

// Parse reads conditions separated by commas.
func Parse(text string) ([]Condition, error) { panic("contract") }
func (c Condition) String() string           { panic("contract") }

// Percentile returns the percentile (0 to 100) that the condition bounds, if it bounds one.
func (c Condition) Percentile() (float64, bool) { panic("contract") }

// Judge never passes a figure that does not exist.
func (c Condition) Judge(m *report.Measurement) report.Verdict { panic("contract") }
