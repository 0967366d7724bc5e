package profile

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
)

const (
	mostConnections = 500 // servers and shells allow 1,024 files by default
	mostDepth       = 1000
	mostInFlight    = 1 << 30 // bytes
)

// Only such text of a server's is repeated.
var (
	plainVersion = regexp.MustCompile(`^(?:df-v)?\d{1,3}(?:\.\d{1,3}){1,3}`)
	plainCommand = regexp.MustCompile(`^[a-z][a-z0-9_.-]{0,23}$`)
)

// Scenario models the observation. It names no target.
func (o *Observation) Scenario() *Scenario {
	m := newModel(*o)
	s := &Scenario{title: strings.TrimSpace(o.product.Name + " " + plainVersion.FindString(o.product.Version))}
	if o.shards > 1 {
		s.title += ", " + human.Plural(o.shards, "shard")
	}
	s.title += ", " + o.source
	s.lines = append(m.goals(), m.clients()...)

	spaces := m.spaces()
	extra := len(strconv.Itoa(mostKeys)) + len("x")
	if len(spaces) > 1 {
		extra += len("1:") // the number of the space
	}
	prefix, length := m.prefix(extra)
	s.lines = append(s.lines, line{"key-dist", "zipf:0.99", assumed("no counter tells which keys are popular")}, count("key-length", length))
	prefixLine := line{"key-prefix", prefix, assumed("no real key's name is kept")}
	if len(spaces) == 1 {
		spaces[0].keys.basis = assumed("a sample of the data, to measure on")
		s.lines = slices.Concat(s.lines, []line{prefixLine}, m.lines(spaces[0]))
		spaces = nil
	}
	for _, space := range spaces {
		head := []line{{"name", space.name, ""}, {"weight", percent(sumShares(space.uses)), space.mixBasis}}
		s.spaces = append(s.spaces, slices.Concat(head, m.lines(space), []line{prefixLine}))
	}
	s.notes = m.caveats()
	return s
}

func (m *model) goals() (lines []line) {
	need := func(rate float64, how string) {
		l := count("need", figure{min(rate, 1e12), measured("commands a second, " + how)})
		if rate < 100 {
			l.value = threeDigits(max(rate, 0.001))
		}
		lines = append(lines, l)
	}
	switch {
	case m.peak > 0:
		need(m.peak, fmt.Sprintf("in the busiest %v; the mean was %s", stretch, human.Count(m.rate)))
	case m.seconds > 0 && m.rate > 0 && m.lifetime:
		need(m.rate, "the mean over an uptime of "+duration(m.seconds)+", not a peak")
	case m.seconds > 0 && m.rate > 0:
		need(m.rate, "the mean over "+duration(m.seconds))
	case m.RateNow > 0:
		need(m.RateNow, "at one moment, monitoring included")
	default:
		m.note("No rate could be measured. Give capacity the commands a second with --need.")
	}
	if m.Keys >= 1 {
		how := "the keys held now"
		if m.Memory > 10*ownMemory {
			how += fmt.Sprintf(", at %.0f bytes each; capacity should find about the same", m.Memory/m.Keys)
		}
		return append(lines, count("data-keys", figure{min(m.Keys, 1e15), measured(how)}))
	}
	m.note("No keys were counted. Give capacity their number with --data-keys.")
	return lines
}

func (m *model) clients() []line {
	connections := figure{8, assumed("no client was seen")}
	switch open := math.Round(m.Connections); {
	case open > mostConnections:
		connections = figure{mostConnections, assumed("as many as a default server takes with ease; " + human.Exact(int64(min(open, 1e9))) + " were open")}
	case open >= 1:
		connections = figure{open, measured("open to one node, idle ones included")}
	}
	depth := figure{1, assumed("the server does not count its reads from sockets")}
	if commands, reads := m.Totals[family.Commands], m.Totals[family.SocketReads]; reads > 0 && m.drowned() {
		depth.basis = assumed("the clients did too little to tell")
	} else if commands > 0 && reads > 0 {
		perRead := commands / reads
		if overhead := max(0, commands-m.rate); overhead < 0.8*reads { // else they do not come one by one either
			perRead = (commands - overhead) / (reads - overhead)
		}
		depth = figure{min(max(math.Round(perRead), 1), mostDepth), measured(human.Digits(perRead) + " commands for each read from a socket")}
		if m.Totals[family.BytesIn]/reads > 8<<10 {
			depth.basis += "; it may be more, since a pipeline so large takes several reads"
		}
	}
	largest := 1.0
	for _, c := range m.classes {
		largest = max(largest, m.shape(c).Size)
	}
	for _, f := range []*figure{&depth, &connections} {
		if over := connections.n * depth.n * largest / mostInFlight; over > 1 && f.n > 1 {
			*f = figure{max(1, math.Floor(f.n/over)), assumed(fmt.Sprintf("lowered from %.0f, for values so large to fit in memory", f.n))}
		}
	}
	return []line{count("connections", connections), count("depth", depth)}
}

// caveats says what the scenario leaves out, and where it differs from what was seen.
func (m *model) caveats() []string {
	if m.lifetime && m.seconds > 0 {
		now := ""
		if m.RateNow > 0 {
			now = fmt.Sprintf(" The rate at that moment was %s/s.", human.Count(m.RateNow))
		}
		m.note("These are lifetime means, not peaks, and too low if the statistics were ever reset.%s "+
			"For a peak, watch the server at its busiest, or give two dumps from then.", now)
	}
	if m.Clustered && m.shards == 1 {
		m.note("This is one node of a cluster. Multiply need and data-keys by the number of shards, " +
			"or profile the whole cluster live, as a user who may run CLUSTER SLOTS.")
	}
	m.noteLeftOut()
	if m.Caveat != "" {
		m.note("%s", m.Caveat)
	}
	if m.Replica {
		m.note("This is a replica: its writes are its primary's, and the reads that other nodes serve are not counted.")
	} else if m.Replicas > 0 {
		m.note("Reads that its replicas serve are not counted.")
	}
	if m.Totals[family.Evictions] > 0 {
		m.note("The server evicts, so data-keys is what fits in it now, and the clients use more keys than that.")
	}
	in, out := m.bytes()
	seenIn, seenOut := m.seenBytes(family.BytesIn), m.seenBytes(family.BytesOut)
	if seenIn > 0 && seenOut > 0 && math.Abs(in-seenIn)+math.Abs(out-seenOut) > 0.2*(seenIn+seenOut) {
		m.note("A real command had %.0f bytes in and %.0f out, and one of this scenario has about %.0f and %.0f: "+
			"the real commands, or the keys that they use most, are of other sizes. Sizing by network is off by as much.", seenIn, seenOut, in, out)
	}
	if !m.explainsMemory(0.15) {
		m.note("The data takes %s, and as many keys like these would take about %s. Sizing by memory is off by as much, "+
			"unless you set data-keys to %.0f. If a few large keys hold the difference, a larger --sample may find them.",
			size(m.Memory), size(m.memory()), math.Ceil(m.Keys*m.Memory/max(m.memory(), 1)))
	}
	return m.notes
}

func size(bytes float64) string { return human.Bytes(int64(min(bytes, 1e18))) }

// noteLeftOut lists the commands that are not modelled, the most frequent first.
func (m *model) noteLeftOut() {
	const most = 12
	names := slices.SortedFunc(maps.Keys(m.Calls), func(a, b string) int { return cmp.Or(cmp.Compare(m.Calls[b], m.Calls[a]), cmp.Compare(a, b)) })
	var listed []string
	var total, overhead float64
	var scripts bool
	for _, name := range names {
		switch c, calls := m.server.Command(name), m.Calls[name]; {
		case c.Overhead:
			overhead += calls
		case c.Type == "" && calls > 0:
			if total, scripts = total+calls, scripts || c.Script; len(listed) < most && plainCommand.MatchString(name) {
				listed = append(listed, name+" "+human.Percent(calls/m.rate))
			}
		}
	}
	if total > 0 {
		m.note("Not modelled, %s of the clients' commands: %s. They count in need as if they were like the rest.",
			human.Percent(total/m.rate), cmp.Or(strings.Join(listed, ", "), "others"))
	}
	if scripts {
		m.note("The commands that scripts call are counted as the clients' own, which raises need and depth.")
	}
	if share := overhead / (overhead + m.rate); share >= 0.001 {
		m.note("Left out, as monitoring, replication or the setting up of connections: %s of all commands.", human.Percent(share))
	}
}
