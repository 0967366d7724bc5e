package report

// What can set the answer of a capacity search.
const (
	LimitServer   = "server"
	LimitClient   = "client"
	LimitInFlight = "in-flight" // connections × depth ÷ RTT
	LimitNoise    = "noise"     // the load machine's own delay spoiled the trials
)

// Capacity is the highest rate that meets a target.
type Capacity struct {
	Rate        *float64 `json:"rate"`  // the best over the depths; nil where no load meets the target
	Depth       int      `json:"depth"` // the depth that reached it
	Connections int      `json:"connections,omitempty"`
	Ceiling     *float64 `json:"ceiling"`  // the lowest rate that the server failed above all that passed
	AtLeast     bool     `json:"at_least"` // something other than the server was the limit
	Limit       string   `json:"limit,omitempty"`
	RateLow     *float64 `json:"rate_low,omitempty"` // with RateHigh, where the rate of another search should fall
	RateHigh    *float64 `json:"rate_high,omitempty"`
	SLO         string   `json:"slo"`
	TightestSLO string   `json:"tightest_slo,omitempty"` // that the load machine could judge, where the limit is noise
	Check       string   `json:"check,omitempty"`        // a shell command that holds the server to Rate
	PerNode     *float64 `json:"rate_per_node"`
	Need        *float64 `json:"need"`
	Headroom    float64  `json:"headroom"`
	Nodes       *int     `json:"nodes"` // the most that rate, memory or network needs, if load is sharded evenly
	Sizing      *Sizing  `json:"sizing,omitempty"`
	Searches    []Search `json:"searches"`
	Unpipelined *Search  `json:"unpipelined,omitempty"` // for comparison, where several depths were asked for and 1 was not
}

// Search looks for the highest rate at one depth. Its fields mean what those of [Capacity] do.
type Search struct {
	Depth       int      `json:"depth"`
	Connections int      `json:"connections,omitempty"`
	Rate        *float64 `json:"rate"`
	Ceiling     *float64 `json:"ceiling"`
	AtLeast     bool     `json:"at_least"`
	Limit       string   `json:"limit,omitempty"`
	RateLow     *float64 `json:"rate_low,omitempty"`
	RateHigh    *float64 `json:"rate_high,omitempty"`
	TightestSLO string   `json:"tightest_slo,omitempty"`
	Nodes       *int     `json:"nodes,omitempty"`
	Trials      []Trial  `json:"trials"`
}

// Trial is one point of a load-latency curve.
type Trial struct {
	Run     int     `json:"run"`   // index into the result's runs
	Phase   string  `json:"phase"` // bracket, bisect or confirm
	Rate    float64 `json:"rate"`
	Met     bool    `json:"met"`
	Reason  string  `json:"reason,omitempty"`  // why not
	Brief   bool    `json:"brief,omitempty"`   // it failed, but met the target for most of its time
	Spoiled bool    `json:"spoiled,omitempty"` // by the load machine's own delay, so it says nothing against the server
	// MetWithoutClient marks a spoiled trial that met the target once that delay is taken off.
	MetWithoutClient bool `json:"met_without_client,omitempty"`
}

// Verdict says in a few words what became of the trial.
func (t Trial) Verdict() string {
	switch {
	case t.Met:
		return "met"
	case t.MetWithoutClient:
		return "spoiled; the server met it"
	case t.Spoiled:
		return "spoiled by client stalls"
	case t.Reason == "":
		return "missed"
	}
	return t.Reason
}

// AllSearches returns the searches in order of depth, with the one made for comparison.
func (c *Capacity) AllSearches() []Search {
	if c.Unpipelined == nil {
		return c.Searches
	}
	return append([]Search{*c.Unpipelined}, c.Searches...)
}

// Baseline returns the search at depth 1, if there is one.
func (c *Capacity) Baseline() *Search {
	if all := c.AllSearches(); len(all) > 0 && all[0].Depth == 1 {
		return &all[0]
	}
	return nil
}

// Featured returns the run that a result's answer rests on, with its repeats added in.
func (r *Result) Featured() *Run { return pooled(r.pick(r.featured())) }

// Shallow reports whether the servers saw much smaller batches than the run's depth.
func (r *Run) Shallow() bool {
	seen := r.BatchSize()
	return seen > 0 && seen < 0.75*float64(r.Depth) && r.Traffic.Written >= int64(4*r.Depth*r.Connections)
}
