package compat

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"time"
)

// memtier is a memtier_benchmark line while it is translated.
type memtier struct {
	*options
	words []given
	line  *Line
	test  Test

	server           server
	threads, clients int64 // clients of each thread
	requests         int64 // of each client; 0 if a time ends the run
	first, last      int64 // key numbers
	parallel         bool  // the clients share the keys out
	groups           []group
}

func translateMemtier(args []string, _ io.Reader) (*Line, error) {
	words, strays, err := readMemtier(args)
	if err != nil {
		return nil, err
	}
	o := newOptions(words)
	line := &Line{Help: o.has("help"), Version: o.has("version"), ShowPlan: o.has("show-config")}
	if line.Help || line.Version {
		return line, nil
	}
	m := &memtier{options: o, words: words, line: line, test: newTest()}
	if len(strays) > 0 {
		line.note("as memtier_benchmark does, this leaves out words that belong to no flag: %q", strays)
	}
	m.threads, m.clients = m.number("threads", 4, 1, 1024), m.number("clients", 50, 1, 100_000)
	m.first, m.last = m.number("key-minimum", 0, 0, math.MaxInt64/2), m.number("key-maximum", 10_000_000, 0, math.MaxInt64/2)
	if m.first > m.last {
		return nil, fmt.Errorf("--key-minimum %d is above --key-maximum %d", m.first, m.last)
	}
	m.connect()
	m.traffic()
	m.load()
	if line.Output = m.output(); m.err != nil {
		return nil, m.err
	}
	line.Tests, line.Whole = []Test{m.test}, m.test
	line.addOwn(words)
	return line, nil
}

func (m *memtier) connect() {
	s := &m.server
	*s = server{
		scheme: "redis", host: m.text("server", "localhost"), port: m.number("port", 6379, 1, 65535), socket: m.text("unix-socket", ""),
		database: m.number("select-db", 0, 0, math.MaxInt32), password: m.text("authenticate", ""), tls: m.has("tls"),
	}
	if user, password, found := strings.Cut(s.password, ":"); found {
		s.user, s.password = user, password
	}
	s.takeURI(m.options, "uri")
	switch m.text("protocol", "redis") {
	case "redis", "resp2":
	case "resp3":
		m.test.set("resp", 3)
	case "memcache_text":
		s.scheme = "memcached"
		m.test.set("driver", "text-pipeline")
	case "memcache_binary":
		s.scheme = "memcached"
		m.test.set("driver", "binary-quiet")
		if m.number("pipeline", 1, 1, math.MaxInt32) > 1 {
			m.line.note("commands that leave together use the quiet opcodes, so memcached sends fewer replies than it does to memtier_benchmark")
		}
	default:
		m.invalid("protocol", "redis, resp2, resp3, memcache_text or memcache_binary")
	}
	for _, name := range []string{"select-db", "cluster-mode", "data-offset", "wait-ratio", "scan-incremental-iteration"} {
		if m.has(name) && !m.onRedis() {
			m.fail("--%s is for Redis only", name)
		}
	}
	m.chooseFamily()
	m.line.Reads = s.aim(&m.test, m.options, "tls-skip-verify")
	if seconds := m.number("connection-timeout", 0, 0, 3600); seconds > 0 {
		m.test.set("timeout", fmt.Sprint(seconds, "s"))
	}
}

func (m *memtier) onRedis() bool { return m.server.scheme == "redis" }

// chooseFamily puts an address of the family that -4 or -6 asks for in the place of the host's name.
func (m *memtier) chooseFamily() {
	m.exclusive("ipv4", "ipv6")
	s, network, flag := &m.server, "ip4", "--ipv4"
	if m.has("ipv6") {
		network, flag = "ip6", "--ipv6"
	}
	if !m.has("ipv4", "ipv6") || s.socket != "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	addresses, err := net.DefaultResolver.LookupIP(ctx, network, strings.Trim(s.host, "[]"))
	if err != nil {
		m.fail("%s: %w", flag, err)
		return
	}
	if s.tls {
		m.test.set("tls-server-name", s.host)
	}
	s.host = addresses[0].String()
}

func (m *memtier) load() {
	t, connections := &m.test, m.threads*m.clients
	t.set("threads", m.threads)
	t.set("connections", connections)
	t.set("depth", m.number("pipeline", 1, 1, 100_000))
	t.set("flow", "window")
	t.set("repeat", m.number("run-count", 1, 1, 1000))

	if m.exclusive("requests", "test-time"); m.has("test-time") {
		t.set("duration", fmt.Sprint(m.number("test-time", 0, 1, math.MaxInt32), "s"))
	} else {
		m.requests = m.requestsOfEach()
		t.set("requests", strconv.FormatFloat(float64(m.requests)*float64(connections), 'f', 0, 64))
	}
	if rate := m.number("rate-limiting", 0, 0, math.MaxInt32); rate > 0 {
		t.set("rate", rate*connections)
		m.line.note("latency runs from the moment that each command was due, so it shows waits that memtier_benchmark leaves out under --rate-limiting")
	}
	if every := m.number("reconnect-interval", 0, 0, math.MaxInt32); every > 0 {
		t.set("reconnect-every", every)
	}
	if m.has("randomize") {
		t.set("seed", rand.Uint32())
	}
	if !m.has("distinct-client-seed") {
		t.set("same-seed", true)
	}
}

// requestsOfEach follows the original in what allkeys comes to. Only the pattern P:P divides it among the
// clients; anywhere else it is one short of the number of keys.
func (m *memtier) requestsOfEach() int64 {
	const usual = 10_000
	switch {
	case m.text("requests", "") != "allkeys":
		return m.number("requests", usual, 1, 1e15)
	case m.parallel && !m.has("command"):
		return m.share()
	case m.last == m.first:
		return usual
	}
	return m.last - m.first
}

// share is the number of keys that a client has to itself under the pattern P.
func (m *memtier) share() int64 { return (m.last-m.first)/(m.threads*m.clients) + 1 }

func (m *memtier) keys() {
	last := m.last
	// Shares are rounded up, and so the last ones can lie beyond the maximum.
	if beyond := m.first + (m.threads*m.clients-1)*m.share(); m.parallel && beyond > last {
		last = beyond
		m.line.note("as in memtier_benchmark, the pattern P rounds each client's share up, so the keys go on to %d", last)
	}
	m.test.set("key-prefix", m.text("key-prefix", "memtier-"))
	m.test.set("key-range", fmt.Sprintf("%d..%d", m.first, last))
}

// keyDist is the distribution for a letter of a key pattern, or "" for an unknown one.
func (m *memtier) keyDist(letter string) string {
	switch letter {
	case "R":
		return "uniform"
	case "S":
		return "in-order"
	case "P":
		m.parallel = true
		return "partitioned"
	case "Z":
		return fmt.Sprint("ranked:", m.decimal("key-zipf-exp", 1))
	case "G":
		keys := float64(m.last - m.first + 1)
		deviation := m.decimal("key-stddev", max(keys-1, 1)/6)
		median := m.decimal("key-median", float64(m.first)+keys/2) - float64(m.first)
		if median < 0 || median > keys {
			m.invalid("key-median", "a key from --key-minimum to --key-maximum")
		}
		plain := func(share float64) string { return strconv.FormatFloat(share, 'f', -1, 64) }
		return "gaussian:" + plain(deviation/keys) + ":" + plain(median/keys)
	}
	return ""
}

func (m *memtier) values() {
	m.exclusive("data-size", "data-size-range", "data-size-list")
	sizes := fmt.Sprint(m.number("data-size", 32, 1, 512<<20))
	if m.has("data-size-range") {
		least, most := m.span("data-size-range")
		sizes = fmt.Sprintf("%d..%d", least, most)
	}
	if m.has("data-size-list") {
		var items []string
		for item := range strings.SplitSeq(m.text("data-size-list", ""), ",") {
			var size, weight uint32
			if _, err := fmt.Sscanf(item+"\n", "%d:%d\n", &size, &weight); err != nil {
				m.invalid("data-size-list", "sizes with their weights, as in 100:9,1024:1")
			}
			items = append(items, fmt.Sprintf("%d=%d", size, weight))
		}
		sizes = strings.Join(items, ",")
	}
	m.test.set("value-size", sizes)
	switch m.text("data-size-pattern", "R") {
	case "R":
	case "S":
		if m.has("data-size-range") {
			m.test.set("value-size-by-key", true)
		}
	default:
		m.invalid("data-size-pattern", "R or S")
	}
	if !m.has("random-data") {
		m.test.set("value-content", "constant")
	}
}
