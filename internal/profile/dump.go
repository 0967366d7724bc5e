package profile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

const maxDump = 8 << 20

// Dump is a server's stats at one moment, as someone saved them.
type Dump struct {
	server  family.Profiler
	product family.Product
	family.Activity
}

var (
	colours = regexp.MustCompile("\x1b\\[[0-9;?]*[a-zA-Z]")
	// A line may be quoted, indented, numbered, dated or in a table, and may end in a remark.
	statLine = regexp.MustCompile(`^(?:[\s>|*+"'{` + "`" + `-]|\d+[.)]?\s|\d+\)|\d[\d:.tz+-]{7,}\s)*` +
		`(?:stat\s+(\S+)\s+|([a-z][\w.|-]*)["']?(?:\s*[:=|]\s*|\s+))(.*)$`)
	remark  = regexp.MustCompile(`\s(?:#|//|<-).*|\s*[,;|]*\s*$`)
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}(?:,\d{3})+$`)
	cutOff  = regexp.MustCompile(`(?:calls|keys)=\d*$`) // a server writes more after these
	// A reply that was printed as one quoted string has its line ends spelled out.
	plain = strings.NewReplacer("\r\n", "\n", "\r", "\n", `\r\n`, "\n", `\n`, "\n", "^M\n", "\n", "<br>", "\n", `\_`, "_",
		"\u00a0", " ", "\u200b", "", "\ufeff", "", "：", ":")
	bare = strings.NewReplacer(`"`, "", "'", "", "`", "", "{", "", "}", "", ": ", "=", ", ", ",")
)

// ReadDumps reads the reply to INFO or stats, among whatever was pasted with it. A text may hold several.
func ReadDumps(r io.Reader) (dumps []Dump, err error) {
	if r, err = textfile.Decode(r, ""); err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(r, maxDump+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxDump {
		return nil, fmt.Errorf("it has over %d MiB, which is too much for the output of INFO or stats", maxDump>>20)
	}
	if cutOff.Match(data[max(0, len(data)-32):]) {
		return nil, errors.New("its last line is cut off in the middle of a count; save all of the output")
	}
	for _, p := range split(plain.Replace(colours.ReplaceAllString(string(data), ""))) {
		dump, ok, err := recognise(p.stats)
		if bad, is := errors.AsType[family.FigureError](err); is {
			err = fmt.Errorf("line %d: %w; give it as the server wrote it", p.lines[bad.Name], err)
		}
		if err != nil {
			return nil, err
		}
		if ok {
			dumps = append(dumps, dump)
		}
	}
	if dumps == nil {
		return nil, errors.New("it holds no counters of a server; save the output of 'redis-cli INFO ALL', or of memcached's 'stats'")
	}
	return dumps, nil
}

// paste is one reply, with the line of each figure.
type paste struct {
	stats family.Stats
	lines map[string]int
}

// split begins a new reply wherever a figure comes again that a reply has once, with all that has come again before it.
func split(text string) []paste {
	once := []string{"uptime_in_seconds", "total_commands_processed", "uptime", "cmd_get"}
	type figure struct {
		name, value string
		line        int
	}
	pastes := []paste{{family.Stats{}, map[string]int{}}}
	var again []figure
	for i, line := range strings.Split(strings.ToLower(text), "\n") {
		match := statLine.FindStringSubmatch(line)
		if match == nil || slices.Contains([]string{"on", "off"}, strings.TrimSpace(match[3])) { // a setting may have a counter's name
			continue
		}
		f := figure{match[1] + match[2], strings.TrimSpace(bare.Replace(remark.ReplaceAllString(match[3], ""))), i + 1}
		if grouped.MatchString(f.value) {
			f.value = strings.ReplaceAll(f.value, ",", "")
		}
		last, news := pastes[len(pastes)-1], []figure{f}
		if last.lines[f.name] > 0 {
			if again = append(again, f); !slices.Contains(once, f.name) {
				continue
			}
			last, news, again = paste{family.Stats{}, map[string]int{}}, again, nil
			pastes = append(pastes, last)
		}
		for _, f := range news {
			last.stats[f.name], last.lines[f.name] = f.value, f.line
		}
	}
	return pastes
}

// recognise tries the families from the last, since each is listed after the one that it extends.
func recognise(stats family.Stats) (dump Dump, ok bool, err error) {
	for _, f := range slices.Backward(known.Families) {
		if server, ok := f.New(&family.Base{}).(family.Profiler); ok && server.Recognises(stats) {
			dump = Dump{server: server, product: known.Describe(f, stats)}
			dump.product.Name, dump.product.Server = cmp.Or(dump.product.Name, f.Name), f.Server
			dump.Activity, err = server.Activity(stats)
			return dump, true, err
		}
	}
	return dump, false, nil
}

// FromDumps observes the time between the first dump and the last, or the server's lifetime if there is one.
// Apart says how long that time is where the dumps do not; it may be 0.
func FromDumps(dumps []Dump, apart time.Duration) (*Observation, error) {
	first, last := dumps[0], dumps[len(dumps)-1]
	for _, dump := range dumps {
		if dump.product.Server != first.product.Server || differ(dump.Process, first.Process) {
			return nil, errors.New("the dumps are of different servers, or the server restarted between them; " +
				"give one alone, or profile a whole cluster live")
		}
	}
	if cmp.Or(gap(first.Clock, last.Clock), gap(first.Uptime, last.Uptime),
		clientCommands(last.server, last.Traffic)-clientCommands(first.server, first.Traffic)) < 0 {
		first, last = last, first
	}
	o := &Observation{server: last.server, product: last.product, source: "one saved dump"}
	both := filled(last.Activity, first.Activity)
	o.addData(both)
	if o.product.Version == "" {
		o.product = first.product
	}
	o.Connections = max(0, o.Connections-1) // that which asked
	if len(dumps) > 1 {
		counts, ok := since(first.Activity, last.Activity)
		seconds := cmp.Or(gap(first.Clock, last.Clock), gap(first.Uptime, last.Uptime), apart.Seconds())
		switch {
		case !ok:
			return nil, errors.New("the counters fall from one dump to the next, so the server restarted or its statistics were reset; " +
				"give the later dump alone")
		case clientCommands(o.server, counts) < fewestCommands:
			o.note("Next to nothing happened between the dumps, so they are read as one.")
		case seconds <= 0:
			return nil, errors.New("the dumps do not say how far apart they are; give that time with --over")
		default:
			o.source = "two saved dumps, " + duration(seconds) + " apart"
			o.addTraffic(counts, seconds)
			o.borrowMix(first.Traffic, last.Traffic)
			o.countUnlisted()
			return o, nil
		}
	}
	o.lifetime = true
	o.addTraffic(both.Traffic, both.Uptime)
	o.countUnlisted()
	return o, nil
}

// countUnlisted keeps in the rate the commands whose own lines were not saved.
func (o *Observation) countUnlisted() {
	rest := o.Totals[family.Commands]
	for _, name := range slices.Sorted(maps.Keys(o.Calls)) {
		rest -= o.Calls[name]
	}
	if o.Calls != nil && rest > 0.1*o.Totals[family.Commands] {
		o.Calls["unlisted"] = rest
		o.note("The server counts more commands than the dump lists by name. If lines were left out, the mix is wrong.")
	}
}

// filled takes from an earlier dump the sections that a later one lacks.
func filled(later, earlier family.Activity) family.Activity {
	later.Uptime, later.Memory = cmp.Or(later.Uptime, earlier.Uptime), cmp.Or(later.Memory, earlier.Memory)
	later.Connections, later.Clustered = cmp.Or(later.Connections, earlier.Connections), later.Clustered || earlier.Clustered
	if later.Keys == 0 {
		later.Keys, later.Expiring, later.MeanTTL, later.CountsExpiring = earlier.Keys, earlier.Expiring, earlier.MeanTTL, earlier.CountsExpiring
	}
	if later.Calls == nil {
		later.Calls = earlier.Calls
	}
	if len(later.Totals) == 0 {
		later.Totals = earlier.Totals
	}
	return later
}

func gap(earlier, later float64) float64 {
	if earlier == 0 || later == 0 {
		return 0
	}
	return later - earlier
}

// borrowMix takes the shares of commands from the one dump that has them.
func (o *Observation) borrowMix(dumps ...family.Traffic) {
	for _, t := range dumps {
		if total := t.Totals[family.Commands]; o.Calls == nil && t.Calls != nil && total > 0 {
			addTo(&o.Calls, t.Calls, o.Totals[family.Commands]/total)
			o.note("Only one dump counts each command, so the mix is that since the server started.")
		}
	}
}

// duration spells seconds to about two digits, as a scenario takes them.
func duration(seconds float64) string {
	for _, unit := range []struct {
		seconds float64
		name    string
	}{{86400, "d"}, {3600, "h"}, {60, "m"}} {
		if n := seconds / unit.seconds; n >= 10 || n > 0.98 && math.Abs(n-math.Round(n)) < 0.02*n {
			return fmt.Sprintf("%.0f%s", n, unit.name)
		}
	}
	return fmt.Sprintf("%.0fs", max(seconds, 1))
}
