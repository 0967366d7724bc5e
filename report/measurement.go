package report

import (
	"cmp"
	"maps"
	"slices"
)

// Counts says what became of commands. Over a whole run, Issued = OK + Errors + Skipped + Unanswered.
type Counts struct {
	Issued     int64 `json:"issued"`
	OK         int64 `json:"ok"`
	Errors     int64 `json:"errors"`
	Skipped    int64 `json:"skipped"`
	Unanswered int64 `json:"unanswered"`
	Hits       int64 `json:"hits"` // hits and misses count keys
	Misses     int64 `json:"misses"`
}

// Add adds other to c.
func (c *Counts) Add(other Counts) {
	c.Issued += other.Issued
	c.OK += other.OK
	c.Errors += other.Errors
	c.Skipped += other.Skipped
	c.Unanswered += other.Unanswered
	c.Hits += other.Hits
	c.Misses += other.Misses
}

// Failed is the number of commands that were refused, skipped or never answered.
func (c *Counts) Failed() int64 { return c.Errors + c.Skipped + c.Unanswered }

func (c *Counts) ended() int64 { return c.OK + c.Failed() }

// Measurement is what was measured over a stretch of time: one interval, or a whole run.
// Sums of measurements are exact. A sum shares no map or slice with its terms, and changes neither.
type Measurement struct {
	Seconds float64 `json:"seconds"`
	Counts
	Unsent int64 `json:"unsent"`
	Paced  bool  `json:"paced"` // sent to a schedule, so that latency and service time differ

	// These follow from the rest: see Derive.
	Throughput float64     `json:"throughput"`
	HitRatio   *float64    `json:"hit_ratio"`
	Latency    Percentiles `json:"latency_us"`
	Service    Percentiles `json:"service_us"`
	SendLag    Percentiles `json:"send_lag_us"`
	BatchTime  Percentiles `json:"batch_us"`
	Connect    Percentiles `json:"connect_us"`
	Estimates  []Estimate  `json:"latency_estimates"`
	// Whose time it was; nil where the system cannot tell. For each command, ClientLag, ConnectionWait
	// and NetworkServer add up to its latency.
	ReadLag        *Percentiles `json:"read_lag_us"`
	ClientLag      *Percentiles `json:"client_lag_us"`
	ConnectionWait *Percentiles `json:"connection_wait_us"`
	NetworkServer  *Percentiles `json:"network_server_us"`
	WithoutClient  *Percentiles `json:"without_client_us"`

	Traffic     Traffic      `json:"traffic"`
	Client      ClientUsage  `json:"client"`
	Server      *ServerUsage `json:"server"`
	Operations  []Part       `json:"operations"`
	Nodes       []Part       `json:"nodes,omitempty"`  // where there are several
	Agents      []Part       `json:"agents,omitempty"` // agents or shards, where there are several
	ErrorCauses []Cause      `json:"error_causes,omitempty"`
	Outages     []Outage     `json:"outages,omitempty"`
	Histograms  Histograms   `json:"histograms"`
}

// Traffic counts what crossed the wire and what happened to it.
type Traffic struct {
	BytesSent     int64 `json:"bytes_sent"`
	BytesReceived int64 `json:"bytes_received"`
	Batches       int64 `json:"batches"`     // groups of commands written to a node together
	Written       int64 `json:"written"`     // commands in them, counting each try and each part of a split mget
	Piped         int64 `json:"piped"`       // those that travelled in the driver's pipelining mechanism
	Unconfirmed   int64 `json:"unconfirmed"` // ok commands sent with noreply
	Moved         int64 `json:"moved"`
	Asked         int64 `json:"asked"`
	BackedOff     int64 `json:"backed_off"` // sent again after TRYAGAIN, CLUSTERDOWN or LOADING
	Retried       int64 `json:"retried"`    // sent again after their connection broke
	Disconnects   int64 `json:"disconnects"`
	Reconnects    int64 `json:"reconnects"`
	Connects      int64 `json:"connects"`    // connections opened, for any reason
	Churned       int64 `json:"churned"`     // closed on purpose, after their share of commands
	IdleClosed    int64 `json:"idle_closed"` // idle connections that the server closed
	Clamped       int64 `json:"clamped"`     // times above MaxTime
}

func (t Traffic) plus(o Traffic) Traffic {
	return Traffic{
		BytesSent: t.BytesSent + o.BytesSent, BytesReceived: t.BytesReceived + o.BytesReceived,
		Batches: t.Batches + o.Batches, Written: t.Written + o.Written, Piped: t.Piped + o.Piped,
		Unconfirmed: t.Unconfirmed + o.Unconfirmed, Moved: t.Moved + o.Moved, Asked: t.Asked + o.Asked,
		BackedOff: t.BackedOff + o.BackedOff, Retried: t.Retried + o.Retried,
		Disconnects: t.Disconnects + o.Disconnects, Reconnects: t.Reconnects + o.Reconnects,
		Connects: t.Connects + o.Connects, Churned: t.Churned + o.Churned, IdleClosed: t.IdleClosed + o.IdleClosed,
		Clamped: t.Clamped + o.Clamped,
	}
}

// ClientUsage is what making the load cost.
type ClientUsage struct {
	Threads    int     `json:"threads"`
	CPUSeconds float64 `json:"cpu_seconds"`
	// BusySeconds is the time that the busiest thread spent working rather than waiting.
	BusySeconds float64 `json:"busy_seconds"`
	// BlockedSeconds is the longest that a thread had commands due and no connection with room for them.
	BlockedSeconds float64 `json:"blocked_seconds"`
	// StalledSeconds is the longest that a thread had work due and did not run.
	StalledSeconds float64 `json:"stalled_seconds"`
}

// ServerUsage is what the servers say of themselves. A nil figure is one that they do not tell.
type ServerUsage struct {
	Seconds          float64  `json:"seconds"`             // the time that the samples span
	CPUSeconds       *float64 `json:"cpu_seconds"`         // of all nodes
	BusiestCPU       *float64 `json:"busiest_cpu_seconds"` // of the busiest node
	ServingCPU       *float64 `json:"serving_cpu_seconds"` // of its threads that serve commands, without those that spin or tidy up
	Threads          int      `json:"threads"`             // how many those are; 0 if unknown
	Evictions        *int64   `json:"evictions"`
	Hits             *int64   `json:"hits"` // of lookups by all clients
	Misses           *int64   `json:"misses"`
	MemoryBytes      *int64   `json:"memory_bytes"`       // the highest seen
	ReplyBufferBytes *int64   `json:"reply_buffer_bytes"` // held for queued replies; the highest seen
}

// Busy is the share of their time that the busiest node's serving threads used; 0 if unknown.
func (s *ServerUsage) Busy() float64 {
	if s == nil || s.Threads == 0 || s.Seconds <= 0 {
		return 0
	}
	return *cmp.Or(s.ServingCPU, s.BusiestCPU, new(0.0)) / (s.Seconds * float64(s.Threads)) // earlier results have only the second
}

func (s *ServerUsage) then(next *ServerUsage) *ServerUsage {
	if s == nil || next == nil {
		return cmp.Or(s, next)
	}
	return &ServerUsage{
		Seconds:          s.Seconds + next.Seconds,
		CPUSeconds:       combine(s.CPUSeconds, next.CPUSeconds, sum),
		BusiestCPU:       combine(s.BusiestCPU, next.BusiestCPU, sum),
		ServingCPU:       combine(s.ServingCPU, next.ServingCPU, sum),
		Threads:          max(s.Threads, next.Threads),
		Evictions:        combine(s.Evictions, next.Evictions, sum),
		Hits:             combine(s.Hits, next.Hits, sum),
		Misses:           combine(s.Misses, next.Misses, sum),
		MemoryBytes:      combine(s.MemoryBytes, next.MemoryBytes, larger),
		ReplyBufferBytes: combine(s.ReplyBufferBytes, next.ReplyBufferBytes, larger),
	}
}

func sum[T int64 | float64](a, b T) T    { return a + b }
func larger[T int64 | float64](a, b T) T { return max(a, b) }

func combine[T int64 | float64](a, b *T, how func(T, T) T) *T {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return new(how(*a, *b))
}

// Part is the share of a measurement that fell to one operation, node or agent.
type Part struct {
	Name string `json:"name"`
	Role string `json:"role,omitempty"` // nodes only: Replica, Joined, Left or none
	Counts
	Throughput float64          `json:"throughput"`
	Latency    Percentiles      `json:"latency_us"`
	Statuses   map[string]int64 `json:"statuses,omitempty"` // operations only
	// Written ÷ Batches is the depth that a node really saw.
	Batches   int64     `json:"batches,omitempty"`
	Written   int64     `json:"written,omitempty"`
	Histogram Histogram `json:"histogram"`
}

// Cause is one kind of failure, with how often it happened.
type Cause struct {
	Text  string `json:"text"`
	Count int64  `json:"count"`
}

// maxCauses bounds the list against servers whose errors all differ.
const (
	maxCauses   = 20
	otherCauses = "other errors"
)

// Then returns the sum of m and the measurement that followed it in time.
func (m *Measurement) Then(next *Measurement) Measurement {
	total := m.plus(next)
	total.Seconds = m.Seconds + next.Seconds
	total.Client.Threads = max(m.Client.Threads, next.Client.Threads)
	total.Client.BusySeconds = m.Client.BusySeconds + next.Client.BusySeconds
	total.Client.BlockedSeconds = m.Client.BlockedSeconds + next.Client.BlockedSeconds
	total.Client.StalledSeconds = m.Client.StalledSeconds + next.Client.StalledSeconds
	total.Server = m.Server.then(next.Server)
	total.Derive()
	return total
}

// Beside returns the sum of m and a measurement made at the same time by another thread or machine.
func (m *Measurement) Beside(other *Measurement) Measurement {
	total := m.plus(other)
	total.Seconds = max(m.Seconds, other.Seconds)
	total.Client.Threads = m.Client.Threads + other.Client.Threads
	total.Client.BusySeconds = max(m.Client.BusySeconds, other.Client.BusySeconds)
	total.Client.BlockedSeconds = max(m.Client.BlockedSeconds, other.Client.BlockedSeconds)
	total.Client.StalledSeconds = max(m.Client.StalledSeconds, other.Client.StalledSeconds)
	total.Server = cmp.Or(m.Server, other.Server) // both watched the same servers
	total.Derive()
	return total
}

func (m *Measurement) plus(o *Measurement) Measurement {
	total := Measurement{
		Counts: m.Counts, Unsent: m.Unsent + o.Unsent, Paced: m.Paced || o.Paced,
		Traffic:     m.Traffic.plus(o.Traffic),
		Client:      ClientUsage{CPUSeconds: m.Client.CPUSeconds + o.Client.CPUSeconds},
		Operations:  addParts(m.Operations, o.Operations),
		Nodes:       addParts(m.Nodes, o.Nodes),
		Agents:      addParts(m.Agents, o.Agents),
		Histograms:  m.Histograms.plus(o.Histograms),
		ErrorCauses: addCauses(m.ErrorCauses, o.ErrorCauses),
		Outages:     addOutages(m.Outages, o.Outages),
	}
	total.Add(o.Counts)
	return total
}

func addParts(a, b []Part) []Part {
	total := make([]Part, 0, max(len(a), len(b)))
	places := make(map[string]int, cap(total))
	for _, part := range slices.Concat(a, b) {
		place, known := places[part.Name]
		if !known {
			places[part.Name] = len(total)
			part.Statuses = maps.Clone(part.Statuses)
			total = append(total, part)
			continue
		}
		into := &total[place]
		into.Add(part.Counts)
		if part.Role != "" && into.Role != Left { // one that came back was still away
			into.Role = part.Role
		}
		into.Batches += part.Batches
		into.Written += part.Written
		into.Histogram = into.Histogram.Plus(part.Histogram)
		if into.Statuses == nil && len(part.Statuses) > 0 {
			into.Statuses = map[string]int64{}
		}
		for status, count := range part.Statuses {
			into.Statuses[status] += count
		}
	}
	return total
}

func addCauses(a, b []Cause) []Cause {
	var total []Cause
	for _, cause := range slices.Concat(a, b) {
		same := func(c Cause) bool { return c.Text == cause.Text }
		if len(total) >= maxCauses && !slices.ContainsFunc(total, same) {
			cause.Text = otherCauses
		}
		if place := slices.IndexFunc(total, same); place >= 0 {
			total[place].Count += cause.Count
		} else {
			total = append(total, cause)
		}
	}
	slices.SortStableFunc(total, func(x, y Cause) int { return cmp.Compare(y.Count, x.Count) })
	return total
}

// Derive works out throughput, hit ratio and percentiles from the counts and histograms.
func (m *Measurement) Derive() {
	m.Throughput = m.perSecond(m.OK)
	m.HitRatio = nil
	if lookups := m.Hits + m.Misses; lookups > 0 {
		m.HitRatio = new(float64(m.Hits) / float64(lookups))
	}
	m.Latency = m.Histograms.Latency.percentiles()
	m.Estimates = m.Histograms.Latency.estimates()
	m.Service = m.ServiceTimes().percentiles()
	m.SendLag = m.Histograms.SendLag.percentiles()
	m.BatchTime = m.Histograms.Batch.percentiles()
	m.Connect = m.Histograms.Connect.percentiles()
	m.ReadLag = m.Histograms.ReadLag.percentilesIfAny()
	m.ClientLag = m.ClientLags().percentilesIfAny()
	m.ConnectionWait = m.Histograms.ConnectionWait.percentilesIfAny()
	m.NetworkServer = m.Histograms.NetworkServer.percentilesIfAny()
	m.WithoutClient = m.TimesWithoutClient().percentilesIfAny()
	if m.Operations == nil {
		m.Operations = []Part{}
	}
	for _, parts := range [][]Part{m.Operations, m.Nodes, m.Agents} {
		for i := range parts {
			parts[i].Throughput = m.perSecond(parts[i].OK)
			parts[i].Latency = parts[i].Histogram.percentiles()
		}
	}
}

func (m *Measurement) perSecond(count int64) float64 {
	if m.Seconds <= 0 {
		return 0
	}
	return float64(count) / m.Seconds
}
