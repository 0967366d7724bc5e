package compat

import (
	"slices"
	"strings"
)

const (
	noRamp   = "a run has one number of connections; 'pipegauge sweep --connections' measures each in turn"
	noStatsD = "--metrics serves live figures to Prometheus"
	noImport = "'pipegauge load' imports a file, and 'pipegauge run --verify' checks the values that it reads"
	noReplay = "'pipegauge replay FILE' sends a MONITOR log"
	noJitter = "all connections are made before the measurement begins"
	noRetry  = "a broken connection is made again, with growing pauses, for as long as the run lasts"
	noCipher = "TLS 1.2 or 1.3 and the cipher are agreed with the server"
)

var memtierFlags = flagTable{
	{long: "server", short: "s", arg: "HOST"},
	{long: "host", short: "h", arg: "HOST"},
	{long: "port", short: "p", arg: "PORT"},
	{long: "unix-socket", short: "S", arg: "PATH"},
	{long: "uri", short: "u", arg: "URI"},
	{long: "ipv4", short: "4"},
	{long: "ipv6", short: "6"},
	{long: "protocol", short: "P", arg: "NAME"},
	{long: "authenticate", short: "a", arg: "[USER:]PASSWORD"},
	{long: "select-db", arg: "N"},
	{long: "cluster-mode"},
	{long: "tls"},
	{long: "cert", arg: "FILE"},
	{long: "key", arg: "FILE"},
	{long: "cacert", arg: "FILE"},
	{long: "tls-skip-verify"},
	{long: "sni", arg: "NAME"},
	{long: "connection-timeout", arg: "SECONDS"},
	{long: "reconnect-interval", arg: "N"},
	{long: "reconnect-on-error"},

	{long: "requests", short: "n", arg: "N|allkeys"},
	{long: "test-time", arg: "SECONDS"},
	{long: "clients", short: "c", arg: "N"},
	{long: "threads", short: "t", arg: "N"},
	{long: "pipeline", arg: "N"},
	{long: "rate-limiting", arg: "N"},
	{long: "run-count", short: "x", arg: "N"},
	{long: "distinct-client-seed"},
	{long: "randomize"},

	{long: "ratio", arg: "SETS:GETS"},
	{long: "multi-key-get", arg: "N"},
	{long: "wait-ratio", arg: "SETS:WAITS"},
	{long: "num-slaves", arg: "MIN-MAX"},
	{long: "wait-timeout", arg: "MIN-MAX"},
	{long: "command", arg: "TEXT"},
	{long: "command-ratio", arg: "N"},
	{long: "command-key-pattern", arg: "R|S|P|G|Z"},
	{long: "scan-incremental-iteration"},
	{long: "scan-incremental-max-iterations", arg: "N"},

	{long: "data-size", short: "d", arg: "BYTES"},
	{long: "data-size-range", arg: "MIN-MAX"},
	{long: "data-size-list", arg: "BYTES:WEIGHT,…"},
	{long: "data-size-pattern", arg: "R|S"},
	{long: "data-offset", arg: "BYTES"},
	{long: "random-data", short: "R"},
	{long: "expiry-range", arg: "MIN-MAX"},
	{long: "key-prefix", arg: "TEXT"},
	{long: "key-minimum", arg: "N"},
	{long: "key-maximum", arg: "N"},
	{long: "key-pattern", arg: "SETS:GETS"},
	{long: "key-stddev", arg: "KEYS"},
	{long: "key-median", arg: "KEY"},
	{long: "key-zipf-exp", arg: "EXPONENT"},

	{long: "out-file", short: "o", arg: "FILE"},
	{long: "json-out-file", arg: "FILE"},
	{long: "hdr-file-prefix", arg: "PREFIX"},
	{long: "hide-histogram"},
	{long: "print-percentiles", arg: "LIST"},
	{long: "print-all-runs"},
	{long: "command-stats-breakdown", arg: "command|line"},
	{long: "show-config"},
	{long: "debug", short: "D"},
	{long: "version", short: "v"},
	{long: "help"},

	{long: "tls-protocols", arg: "LIST", refusal: noCipher},
	{long: "client-stats", arg: "FILE", refusal: "figures are kept for each command and each node, not for each connection; see --out"},
	{long: "statsd-host", arg: "HOST", refusal: noStatsD},
	{long: "statsd-port", arg: "PORT", refusal: noStatsD},
	{long: "statsd-prefix", arg: "TEXT", refusal: noStatsD},
	{long: "statsd-run-label", arg: "TEXT", refusal: noStatsD},
	{long: "graphite-port", arg: "PORT", refusal: noStatsD},
	{long: "clients-start", arg: "N", refusal: noRamp},
	{long: "clients-step", arg: "N", refusal: noRamp},
	{long: "step-duration", arg: "SECONDS", refusal: noRamp},
	{long: "max-reconnect-attempts", arg: "N", refusal: noRetry, neutral: "0"},
	{long: "reconnect-backoff-factor", arg: "N", refusal: noRetry, neutral: "0"},
	{long: "thread-conn-start-min-jitter-micros", arg: "N", refusal: noJitter, neutral: "0"},
	{long: "thread-conn-start-max-jitter-micros", arg: "N", refusal: noJitter, neutral: "0"},
	{long: "monitor-input", arg: "FILE", refusal: noReplay},
	{long: "monitor-pattern", arg: "S|R", refusal: noReplay},
	{long: "data-import", arg: "FILE", refusal: noImport},
	{long: "data-verify", refusal: noImport},
	{long: "verify-only", refusal: noImport},
	{long: "generate-keys", refusal: noImport},
	{long: "no-expiry", refusal: noImport},
}

// readMemtier returns the flags of a line in their order, and the words that belong to none.
func readMemtier(args []string) (words []given, strays []string, err error) {
	if slices.Equal(args, []string{"-h"}) {
		args = []string{"--help"}
	}
	r := &reader{table: memtierFlags, rest: args, getopt: true}
	for {
		switch {
		case r.atFlag():
			g, err := r.next()
			if err != nil {
				return nil, nil, err
			}
			if g.long == "host" {
				g.long = "server"
			}
			words = append(words, g)
		case len(r.rest) == 0:
			return words, strays, nil
		default:
			strays, r.rest = append(strays, strings.TrimSpace(r.rest[0])), r.rest[1:]
		}
	}
}
