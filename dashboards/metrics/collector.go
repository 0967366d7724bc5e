package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/pipegauge/pipegauge/internal/version"
	"github.com/pipegauge/pipegauge/report"
)

var (
	commands    = ofStream("commands_total", "Commands that have ended, by how they ended.", "operation", "status")
	lookups     = ofStream("lookups_total", "Keys that reads asked for, by whether they were found.", "result")
	unsent      = ofStream("unsent_commands_total", "Commands that the schedule wanted and that were never issued.")
	sent        = ofStream("sent_bytes_total", "Bytes written to the servers.")
	received    = ofStream("received_bytes_total", "Bytes read from the servers.")
	redirects   = ofStream("redirects_total", "Redis Cluster redirections.", "kind")
	disconnects = ofStream("disconnects_total", "Connections that broke.")
	reconnects  = ofStream("reconnects_total", "Broken connections that were opened again.")
	connects    = ofStream("connects_total", "Connections opened, for any reason.")
	unavailable = ofStream("unavailable_seconds_total", "Time in which some node served no writes, or no reads.", "kind")
	stalled     = ofStream("client_stalled_seconds_total", "Time in which a load thread had work due and did not run.")

	latency = ofStream("latency_seconds", "Time from when a command was due, or written if there is no schedule, to its reply.", "operation")
)

// times are the histograms of a stream as a whole.
var times = [...]struct {
	desc *prometheus.Desc
	of   func(*report.Measurement) report.Histogram
}{
	{ofStream("service_time_seconds", "Time from the write of a command to its reply."),
		(*report.Measurement).ServiceTimes},
	{ofStream("send_lag_seconds", "Time from when a command was due to its write."),
		func(m *report.Measurement) report.Histogram { return m.Histograms.SendLag }},
	{ofStream("batch_time_seconds", "Time from the first write of a batch to its last reply."),
		func(m *report.Measurement) report.Histogram { return m.Histograms.Batch }},
	{ofStream("read_lag_seconds", "Time that a reply lay in the kernel before it was read."),
		func(m *report.Measurement) report.Histogram { return m.Histograms.ReadLag }},
	{ofStream("client_lag_seconds", "The part of latency that was the load machine's own delay."),
		(*report.Measurement).ClientLags},
	{ofStream("connection_wait_seconds", "The part of latency spent waiting for a connection with room."),
		func(m *report.Measurement) report.Histogram { return m.Histograms.ConnectionWait }},
	{ofStream("network_server_seconds", "The part of latency spent in the network and the server."),
		func(m *report.Measurement) report.Histogram { return m.Histograms.NetworkServer }},
	{ofStream("connect_seconds", "Time to open a connection: dial, TLS and login."),
		func(m *report.Measurement) report.Histogram { return m.Histograms.Connect }},
}

var (
	running     = describe("running", "1 from the first snapshot of a study to its end, otherwise 0.")
	offered     = describe("offered_commands_per_second", "Rate that the schedule wanted in the last snapshot; 0 without a schedule.")
	depth       = describe("depth", "Most commands that one connection may have unanswered.")
	connections = describe("connections", "Connections to each node, broken ones included.")
	down        = describe("connections_down", "Connections that were broken at the last snapshot.")
	busy        = describe("client_busy_ratio", "Share of the last snapshot that the busiest load thread spent working.")
	buildInfo   = describe("build_info", "Always 1; the label holds the version of pipegauge.", "version")
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("pipegauge_"+name, help, labels, nil)
}

func ofStream(name, help string, labels ...string) *prometheus.Desc {
	return describe(name, help, append([]string{"driver", "target"}, labels...)...)
}

// collector keeps Prometheus's methods out of the exporter's own.
type collector struct{ exporter *Exporter }

func (collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		commands, lookups, unsent, sent, received, redirects, disconnects, reconnects,
		connects, unavailable, stalled, latency,
		running, offered, depth, connections, down, busy, buildInfo,
	} {
		out <- desc
	}
	for _, kind := range times {
		out <- kind.desc
	}
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	for _, metric := range c.exporter.snapshot() {
		out <- metric
	}
}

// snapshot copies every figure at one moment, so that counters and histograms agree.
func (e *Exporter) snapshot() []prometheus.Metric {
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) prometheus.Metric {
		return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	all := []prometheus.Metric{
		gauge(running, float64(e.now.running)), gauge(offered, e.now.offered), gauge(depth, float64(e.now.depth)),
		gauge(connections, float64(e.now.connections)), gauge(down, float64(e.now.down)), gauge(busy, e.now.busy),
		gauge(buildInfo, 1, label(version.String())),
	}
	for _, s := range e.streams {
		all = append(all, s.metrics()...)
	}
	return all
}

func (s *stream) metrics() []prometheus.Metric {
	counter := func(desc *prometheus.Desc, value int64, labels ...string) prometheus.Metric {
		return prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value),
			append([]string{s.driver, s.target}, labels...)...)
	}
	all := []prometheus.Metric{
		counter(lookups, s.total.Hits, "hit"), counter(lookups, s.total.Misses, "miss"), counter(unsent, s.total.Unsent),
		counter(sent, s.total.Traffic.BytesSent), counter(received, s.total.Traffic.BytesReceived),
		counter(redirects, s.total.Traffic.Moved, "moved"), counter(redirects, s.total.Traffic.Asked, "ask"),
		counter(disconnects, s.total.Traffic.Disconnects), counter(reconnects, s.total.Traffic.Reconnects),
		counter(connects, s.total.Traffic.Connects),
		prometheus.MustNewConstMetric(unavailable, prometheus.CounterValue, s.noWrites, s.driver, s.target, "write"),
		prometheus.MustNewConstMetric(unavailable, prometheus.CounterValue, s.noReads, s.driver, s.target, "read"),
		prometheus.MustNewConstMetric(stalled, prometheus.CounterValue, s.total.Client.StalledSeconds, s.driver, s.target),
	}
	for i, kind := range times {
		all = append(all, s.times[i].metric(kind.desc, s.driver, s.target))
	}
	for name, op := range s.operations {
		all = append(all, op.latency.metric(latency, s.driver, s.target, name))
		for status, count := range op.statuses {
			all = append(all, counter(commands, count, name, status))
		}
	}
	return all
}
