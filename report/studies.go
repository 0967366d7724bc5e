package report

import "slices"

// Summary is one setting of a study, over all its repeats.
type Summary struct {
	Driver      string   `json:"driver"`
	Target      string   `json:"target"`
	Workload    string   `json:"workload"`
	Depth       int      `json:"depth"`
	Connections int      `json:"connections"`
	Runs        []int    `json:"runs"`       // indexes into the result's runs
	Throughput  float64  `json:"throughput"` // the mean of the repeats
	Noise       *float64 `json:"noise"`      // half the 95% interval of that mean, as a share of it; nil for one run
	SpeedUp     *float64 `json:"speed_up"`   // over unpipelined on the same server, workload and connections
	RTTBound    *float64 `json:"rtt_bound"`
	P50         *float64 `json:"p50_us"` // of the merged histograms
	P99         *float64 `json:"p99_us"`
	// DifferentWork says how the work differed from that of the other rows. The row then has no rank, and on its own target no speed-up.
	DifferentWork string `json:"different_work,omitempty"`
}

// Sweep is throughput and latency by depth and connections.
type Sweep struct {
	Points      []SweepPoint `json:"points"`
	Recommended *int         `json:"recommended"` // index into Points; nil where none meets the SLO
	SLO         string       `json:"slo,omitempty"`
	Model       *Model       `json:"model"`
	Predictions []Prediction `json:"predictions,omitempty"`
}

// SweepPoint is one cell of a sweep.
type SweepPoint struct {
	Summary
	MeetsSLO *bool    `json:"meets_slo"`
	Modelled *float64 `json:"modelled"` // the model's throughput here
}

// Model is throughput fitted as a function of depth, connections and round-trip time.
type Model struct {
	Formula    string             `json:"formula"`
	Parameters map[string]float64 `json:"parameters"`
	MeanError  float64            `json:"mean_error"` // relative, over the measured points
	MaxError   float64            `json:"max_error"`
}

// Prediction is what the model expects on another network.
type Prediction struct {
	RTT         float64   `json:"rtt_us"`
	Throughput  []float64 `json:"throughput"`  // for each of the sweep's points
	Recommended int       `json:"recommended"` // index into the points
	// Low and High enclose each throughput.
	Low  []float64 `json:"low,omitempty"`
	High []float64 `json:"high,omitempty"`
	// Checks are the points that were then measured at this RTT, and Confirmed is the one to use by their figures.
	Checks    []Check `json:"checks,omitempty"`
	Confirmed *int    `json:"confirmed,omitempty"` // index into the points
}

// Check is a point of a sweep, measured again at the RTT of a [Prediction]. Its run is not among the result's.
type Check struct {
	Point    int   `json:"point"` // index into the points
	MeetsSLO *bool `json:"meets_slo"`
	Run      Run   `json:"run"`
}

// ConfirmedCheck returns the check of the confirmed point, if there is one.
func (p *Prediction) ConfirmedCheck() *Check {
	if p.Confirmed == nil {
		return nil
	}
	return p.checkOf(*p.Confirmed)
}

func (p *Prediction) checkOf(point int) *Check {
	return element(p.Checks, slices.IndexFunc(p.Checks, func(c Check) bool { return c.Point == point }))
}

// Comparison is the same operations through several drivers and targets.
type Comparison struct {
	Entries []Entry `json:"entries"`
}

// Entry is one driver on one target and workload. Baselines are entries of the driver "unpipelined".
type Entry struct {
	Summary
	Unavailable string `json:"unavailable,omitempty"` // why it has no figures
	Rank        int    `json:"rank"`                  // within its workload, from 1; ties share one; 0 is not ranked
	Tie         bool   `json:"tie"`                   // within noise of another of its rank
}
