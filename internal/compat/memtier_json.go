package compat

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// object is a JSON object that keeps its order.
type object []member

type member struct {
	name  string
	value any
}

func (o object) MarshalJSON() ([]byte, error) {
	text := bytes.NewBufferString("{")
	encoder := json.NewEncoder(text)
	encoder.SetEscapeHTML(false)
	for i, m := range o {
		if i > 0 {
			text.WriteByte(',')
		}
		_ = encoder.Encode(m.name) // a string cannot fail
		text.WriteByte(':')
		if err := encoder.Encode(m.value); err != nil {
			return nil, err
		}
	}
	return append(text.Bytes(), '}'), nil
}

func fixed(x float64, decimals int) json.Number {
	return json.Number(strconv.FormatFloat(x, 'f', decimals, 64))
}

func (o *memtierOutput) writeJSON(w io.Writer, tables []table) error {
	name, n := o.length()
	document := object{
		{"configuration", o.configuration()},
		{"run information", object{{"Threads", o.threads}, {"Connections per thread", o.clients}, {name, n}, {"Format version", 2}}},
	}
	for _, t := range tables {
		start, length := t.start.UnixMilli(), int64(math.Round(t.seconds*1000))
		section := object{{"Runtime", object{
			{"Start time", start}, {"Finish time", start + length}, {"Total duration", length},
			{"Time unit", "MILLISECONDS"}, {"Interrupted", fmt.Sprint(t.interrupted)},
		}}}
		for _, line := range t.lines {
			figures, err := o.lineJSON(&line)
			if err != nil {
				return err
			}
			section = append(section, member{line.label, figures})
		}
		for _, line := range t.lines[:len(t.lines)-1] {
			steps := []object{}
			for percent, at := range ladder(line.latency, 10) {
				steps = append(steps, object{{"<=msec", fixed(millis(at), 3)}, {"percent", fixed(percent, 3)}})
			}
			if !o.has("hide-histogram") {
				section = append(section, member{line.name, steps})
			}
		}
		document = append(document, member{t.title, section})
	}
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "\t")
	return encoder.Encode(document)
}

func (o *memtierOutput) lineJSON(line *figures) (object, error) {
	rates := line.perSecond
	out := object{
		{"Count", int64(line.ops)}, {"Ops/sec", fixed(rates.ops, 2)}, {"Hits/sec", fixed(rates.hits, 2)}, {"Misses/sec", fixed(rates.misses, 2)},
	}
	if o.has("cluster-mode") {
		out = append(out, member{"MOVED/sec", fixed(rates.moved, 2)}, member{"ASK/sec", fixed(rates.asked, 2)})
	}
	out = append(out, member{"Connection Errors/sec", fixed(rates.broken, 2)}, member{"Connection Errors", int64(line.broken)},
		member{"Latency", fixed(millis(line.latency.Mean()), 3)})
	both := fixed((rates.sent+rates.received)/1024, 2)
	out = append(append(out, latencyJSON(line)...), object{
		{"KB/sec", both}, {"KB/sec RX/TX", both}, {"KB/sec RX", fixed(rates.received/1024, 2)}, {"KB/sec TX", fixed(rates.sent/1024, 2)},
	}...)
	if line.series != nil {
		var series object
		for i, second := range line.series {
			sample := object{{"Bytes RX", fixed(second.received, 0)}, {"Bytes TX", fixed(second.sent, 0)}, {"Count", int64(second.ops)}}
			if !second.latency.IsZero() {
				sample = append(append(sample, latencyJSON(&second)...), o.percentilesJSON(&second)...)
			}
			series = append(series, member{strconv.Itoa(i), sample})
		}
		out = append(out, member{"Time-Serie", series})
	}
	text, err := encoded(line.latency)
	percentiles := append(o.percentilesJSON(line), member{"Histogram log format", object{{"Compressed Histogram", text}}})
	return append(out, member{"Percentile Latencies", percentiles}), err
}

func latencyJSON(line *figures) object {
	h := line.latency
	return object{
		{"Average Latency", fixed(millis(h.Mean()), 3)}, {"Accumulated Latency", int64(millis(h.Mean()) * float64(h.Count()))},
		{"Min Latency", fixed(millis(h.Percentile(0)), 3)}, {"Max Latency", fixed(millis(h.Percentile(100)), 3)},
	}
}

func (o *memtierOutput) percentilesJSON(line *figures) object {
	var out object
	for _, percent := range o.percentiles {
		_, decimals, _ := strings.Cut(strconv.FormatFloat(percent, 'f', -1, 64), ".")
		out = append(out, member{"p" + string(fixed(percent, max(2, len(decimals)))), fixed(millis(line.latency.Percentile(percent)), 3)})
	}
	return out
}

// configuration has the original's keys and types. It leaves out the password, and so the URI, which may hold it.
func (o *memtierOutput) configuration() object {
	number := func(name string, otherwise int64) int64 { return o.number(name, otherwise, 0, math.MaxInt64) }
	toggle := func(name string) string { return fmt.Sprint(o.has(name)) }
	span := func(name string) string { return strings.Replace(o.text(name, "0-0"), "-", ":", 1) }
	orNull := func(name string) any {
		if !o.has(name) {
			return nil
		}
		return o.text(name, "")
	}
	family, size := "Unspecified", number("data-size", 32)
	if o.has("ipv4") {
		family = "AF_INET"
	} else if o.has("ipv6") {
		family = "AF_INET6"
	}
	if o.has("data-size-range", "data-size-list") {
		size = 0
	}
	return object{
		{"server", o.server.host}, {"port", o.server.port}, {"uri", ""}, {"unix socket", orNull("unix-socket")}, {"address family", family},
		{"protocol", o.text("protocol", "redis")}, {"out_file", orNull("out-file")}, {"tls", fmt.Sprint(o.server.tls)},
		{"cert", orNull("cert")}, {"key", orNull("key")}, {"cacert", orNull("cacert")}, {"tls_skip_verify", toggle("tls-skip-verify")},
		{"sni", orNull("sni")}, {"client_stats", nil}, {"run_count", number("run-count", 1)}, {"debug", 0},
		{"requests", o.requests}, {"rate_limit", number("rate-limiting", 0)}, {"clients", o.clients}, {"threads", o.threads},
		{"test_time", number("test-time", 0)}, {"ratio", o.text("ratio", "1:10")}, {"pipeline", number("pipeline", 1)},
		{"data_size", size}, {"data_offset", number("data-offset", 0)}, {"random_data", toggle("random-data")},
		{"data_size_range", span("data-size-range")}, {"data_size_list", o.text("data-size-list", "")},
		{"data_size_pattern", o.text("data-size-pattern", "R")}, {"expiry_range", span("expiry-range")},
		{"data_import", nil}, {"data_verify", "false"}, {"verify_only", "false"}, {"generate_keys", "false"},
		{"key_prefix", o.text("key-prefix", "memtier-")}, {"key_minimum", o.first}, {"key_maximum", o.last},
		{"key_pattern", o.text("key-pattern", "R:R")}, {"key_stddev", fixed(o.decimal("key-stddev", 0), 6)},
		{"key_median", fixed(o.decimal("key-median", 0), 6)}, {"key_zipf_exp", fixed(o.decimal("key-zipf-exp", 0), 6)},
		{"reconnect_interval", number("reconnect-interval", 0)}, {"connection_timeout", number("connection-timeout", 0)},
		{"thread_conn_start_min_jitter_micros", 0}, {"thread_conn_start_max_jitter_micros", 0},
		{"multi_key_get", number("multi-key-get", 0)}, {"authenticate", ""}, {"select-db", o.server.database}, {"no-expiry", "false"},
		{"wait-ratio", o.text("wait-ratio", "0:0")}, {"num-slaves", span("num-slaves")}, {"wait-timeout", o.text("wait-timeout", "0-0")},
		{"print-all-runs", toggle("print-all-runs")},
	}
}
