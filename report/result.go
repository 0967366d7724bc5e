// Package report says what happened: the result document, its statistics, and its renderings.
package report

import (
	"encoding/json"
	"time"
)

// FormatVersion is the version of the result document that this release writes.
const FormatVersion = 1

// Kind is the command that made a result.
type Kind string

// The kinds of result.
const (
	KindRun      Kind = "run"
	KindSweep    Kind = "sweep"
	KindCompare  Kind = "compare"
	KindCapacity Kind = "capacity"
)

// Result is the document from which every report is drawn. It holds no secret.
type Result struct {
	Format   int    `json:"format"`
	Kind     Kind   `json:"kind"`
	Complete bool   `json:"complete"`
	Problem  string `json:"problem,omitempty"` // why it is not complete
	Label    string `json:"label,omitempty"`
	Answer   string `json:"answer"` // the conclusion, in a sentence or two

	Version  string          `json:"version"` // of pipegauge
	Started  time.Time       `json:"started"`
	Machine  Machine         `json:"machine"`
	Command  string          `json:"command"` // a shell command that repeats the study
	Seed     uint64          `json:"seed"`
	Plan     json.RawMessage `json:"plan"` // the resolved scenario
	Shard    *Shard          `json:"shard,omitempty"`
	Targets  []Target        `json:"targets"`
	Notes    []string        `json:"notes,omitempty"`   // what a reader should know of the method
	Prefills []Prefill       `json:"prefill,omitempty"` // for each workload and target
	// Background repeats those of the notes that give no reason to doubt a figure. A summary leaves them out.
	Background []string `json:"background,omitempty"`

	Runs       []Run       `json:"runs"`
	Sweep      *Sweep      `json:"sweep,omitempty"`
	Comparison *Comparison `json:"compare,omitempty"`
	Capacity   *Capacity   `json:"capacity,omitempty"`
	Thresholds []Verdict   `json:"thresholds,omitempty"`
}

// Machine describes the host that made the load.
type Machine struct {
	Host string `json:"host"`
	OS   string `json:"os"`
	Arch string `json:"arch"`
	CPUs int    `json:"cpus"`
	CPU  string `json:"cpu,omitempty"`
	Go   string `json:"go"`
}

// Shard says which share of a study a result holds.
type Shard struct {
	Index int `json:"index"` // counted from 1, as on the command line
	Count int `json:"count"`
}

// Target describes a server or cluster as it was found.
type Target struct {
	URL     string   `json:"url"`
	Server  string   `json:"server"`  // the family of protocols: redis, memcached or arcus
	Product string   `json:"product"` // what it calls itself; "built-in" for pipegauge's own
	Version string   `json:"version"`
	Builtin bool     `json:"builtin"`
	Cluster bool     `json:"cluster"`         // Redis Cluster
	Proxy   bool     `json:"proxy,omitempty"` // it passes commands on to servers that cannot be seen
	Nodes   int      `json:"nodes"`
	RTT     *float64 `json:"rtt_us"` // measured, without any emulated time
}

// Run is one measured point.
type Run struct {
	Driver      string `json:"driver"`
	Target      string `json:"target"`
	Workload    string `json:"workload"`
	Depth       int    `json:"depth"`
	Connections int    `json:"connections"`
	Flow        string `json:"flow"`
	// WholeBatches says that each arrival of the schedule was a batch of Depth commands.
	WholeBatches bool      `json:"whole_batches,omitempty"`
	BusyPoll     bool      `json:"busy_poll,omitempty"` // the load threads never slept, so their CPU time is no measure of their work
	Rate         *float64  `json:"rate"`                // offered, on average; nil in a closed loop
	EmulatedRTT  float64   `json:"emulated_rtt_us"`     // 0 is none
	RTT          *float64  `json:"rtt_us"`              // measured plus emulated
	RTTBound     *float64  `json:"rtt_bound"`           // connections ÷ RTT
	Repeat       int       `json:"repeat"`              // counted from 1
	Partial      bool      `json:"partial"`             // cut short
	Started      time.Time `json:"started"`
	Measurement
	// StolenSeconds is the most steal time of a core, from connecting to the end, if the server is on the load machine.
	StolenSeconds float64       `json:"stolen_seconds,omitempty"`
	Wire          []Wire        `json:"wire"`
	Verification  *Verification `json:"verification,omitempty"`
	Warnings      []Warning     `json:"warnings"`
	Intervals     int           `json:"intervals"` // how many snapshots the series is made of
	Series        []Sample      `json:"series"`
}

// Wire says how one operation was sent.
type Wire struct {
	Operation string `json:"operation"`
	Command   string `json:"command"`
	Pipelined bool   `json:"pipelined"`
}

// Warning is a reason to doubt a figure, with advice.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Verification is what --verify found.
type Verification struct {
	Passed   bool     `json:"passed"`
	Summary  string   `json:"summary"`
	Checked  int64    `json:"checked"`
	Corrupt  int64    `json:"corrupt"`  // values that do not belong to their keys
	Vanished int64    `json:"vanished"` // misses on keys that were written and not deleted: evictions
	Examples []string `json:"examples,omitempty"`

	Counters        int64 `json:"counters"`
	Acknowledged    int64 `json:"acknowledged"` // increments less decrements
	Sum             int64 `json:"sum"`
	InDoubt         int64 `json:"in_doubt"`
	CountersWrong   int64 `json:"counters_wrong"`
	CountersEvicted int64 `json:"counters_evicted"`
}

// Verdict says whether a figure met a condition.
type Verdict struct {
	Condition string `json:"condition"`
	Actual    string `json:"actual"` // the figure with its unit
	Met       bool   `json:"met"`
	Run       int    `json:"run"` // index into the result's runs
	// WithoutClient is the figure without the load machine's own delay, where only that delay missed the condition.
	WithoutClient string `json:"without_client,omitempty"`
}
