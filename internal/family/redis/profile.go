package redis

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
)

var _ family.Profiler = client{}

func (r client) AllStats(c *family.Conn) (family.Stats, error) {
	reply, err := command(c, "INFO", "ALL")
	info := parseInfo(reply)
	if err == nil && len(info) == 0 && !strings.HasPrefix(reply.Text, "NOPERM") {
		info, err = r.Stats(c)
	}
	if err != nil || len(info) > 0 {
		return info, err
	}
	if reply, err = command(c, "DBSIZE"); reply.Kind != ':' {
		return nil, err
	}
	return family.Stats{"db0": "keys=" + reply.Text}, err
}

var (
	databaseName  = regexp.MustCompile(`^db\d+$`)
	histogramName = regexp.MustCompile(`^db\d+_distrib_([a-z]+)_(?:sizes|items)$`)
)

func (client) Recognises(info family.Stats) bool {
	for name := range info {
		if strings.HasPrefix(name, "cmdstat_") || databaseName.MatchString(name) {
			return true
		}
	}
	return info["total_commands_processed"]+info["keyspace_hits"]+info["instantaneous_ops_per_sec"]+info["used_memory"] != ""
}

func (client) Activity(info family.Stats) (family.Activity, error) {
	f := &family.Figures{Stats: info}
	a := family.Activity{
		Process: cmp.Or(info["run_id"], info["process_id"]), Clock: f.Sum("server_time_usec") / 1e6,
		RateNow: f.Sum("instantaneous_ops_per_sec"), Connections: f.Sum("connected_clients"), Replicas: f.Sum("connected_slaves"),
		Replica:   info["role"] == "slave" || info["role"] == "replica",
		Clustered: info["cluster_enabled"] == "1" || info["redis_mode"] == "cluster" || info["server_mode"] == "cluster",
	}
	if info["uptime_in_seconds"] != "" {
		a.Uptime = max(1, f.Sum("uptime_in_seconds"))
	}
	a.Totals = f.Totals(map[family.Total]string{
		family.Commands: "total_commands_processed", family.SocketReads: "total_reads_processed",
		family.Hits: "keyspace_hits", family.Misses: "keyspace_misses", family.Evictions: "evicted_keys",
		family.BytesIn: "total_net_input_bytes", family.BytesOut: "total_net_output_bytes",
	})
	a.Memory = max(0, f.Sum("used_memory")-f.Sum("used_memory_startup", "mem_replication_backlog",
		"mem_clients_slaves", "mem_clients_normal", "mem_aof_buffer", "used_memory_scripts"))
	var length float64 // of the stats
	for _, name := range slices.Sorted(maps.Keys(info)) {
		length += float64(len(name) + len(info[name]) + len(":\r\n"))
		addLine(&a, f, name)
	}
	if a.Expiring > 0 {
		a.MeanTTL /= a.Expiring
	}
	if _, ok := a.Totals[family.BytesOut]; ok {
		a.Totals[family.BytesOut] -= f.Sum("total_net_repl_output_bytes") + a.Calls["info"]*length
	}
	if a.Replicas > 0 && info["total_net_repl_output_bytes"] == "" { // before Redis 7 they are not counted apart
		delete(a.Totals, family.BytesOut)
	}
	return a, f.Err
}

// addLine reads a line that lists figures: that of a command, a database, or the sizes of a type.
func addLine(a *family.Activity, f *family.Figures, name string) {
	parts, labelled := map[string]string{}, true
	for part := range strings.SplitSeq(f.Stats[name], ",") {
		label, figure, ok := strings.Cut(part, "=")
		parts[label] = figure
		if !ok && strings.Trim(part, "0123456789") == "" { // the rest of a number such as 1,234
			labelled = false
		}
	}
	number := func(label string) float64 {
		n, _ := f.Parse(name, parts[label])
		return n
	}
	command, isCommand := strings.CutPrefix(name, "cmdstat_")
	isDatabase, histogram := databaseName.MatchString(name), histogramName.FindStringSubmatch(name)
	switch {
	case isCommand && (parts["calls"] == "" || !labelled), isDatabase && (parts["keys"] == "" || !labelled):
		f.Err = cmp.Or(f.Err, error(family.FigureError{Name: name}))
	case isDatabase:
		a.Keys, a.Expiring = a.Keys+number("keys"), a.Expiring+number("expires")
		a.CountsExpiring = parts["expires"] != ""
		a.MeanTTL += number("expires") * number("avg_ttl") / 1000
	case isCommand:
		if a.Calls == nil {
			a.Calls = map[string]float64{}
		}
		command, _, _ = strings.Cut(command, "|")
		a.Calls[command] += number("calls")
	case histogram != nil:
		for _, label := range slices.Sorted(maps.Keys(parts)) {
			a.Groups = append(a.Groups, histogramGroup(histogram[1], label, number(label)))
		}
	}
}

// histogramGroup reads a bucket of Redis 8's Keysizes section, which reaches from its label to twice that.
func histogramGroup(plural, label string, count float64) family.KeyGroup {
	types := map[string]family.DataType{
		"strings": family.Strings, "lists": family.Lists, "sets": family.Sets, "hashes": family.Maps, "zsets": family.SortedSets,
	}
	g := family.KeyGroup{Type: types[plural], Count: count, KeyLength: -1, Size: -1, Elements: -1, TTL: -1}
	digits := strings.TrimRight(strings.ToLower(label), "kmg")
	from, err := strconv.ParseUint(digits, 10, 10)
	if digits != strings.ToLower(label) {
		from <<= 10 * (1 + strings.Index("kmg", strings.ToLower(label[len(label)-1:])))
	}
	switch middle := max(float64(from), 1.5*float64(from)-0.5); {
	case err != nil:
	case g.Type == family.Strings:
		g.Size = middle
	default:
		g.Elements = middle
	}
	return g
}

// Footprint follows Redis 7 with jemalloc. Later versions, Valkey and Dragonfly take some tens of bytes less for a key.
func (client) Footprint(t family.DataType, s family.Shape) float64 {
	const (
		entry  = 40 // in a hash table, with its share of the buckets
		object = 16
		header = 4 // of a string
		node   = 53
	)
	key := entry + allocated(s.KeyLength+header) + entry*s.Expiring
	packed := s.Elements <= 128 && s.Size <= 64
	switch {
	case t == family.CounterKeys:
		return key + object
	case t == family.Strings && s.Size <= 44:
		return key + allocated(object+header+s.Size)
	case t == family.Strings:
		return key + object + allocated(s.Size+header+2)
	case t == family.Lists, t == family.Streams:
		return key + 112 + allocated(s.Elements*(s.Size+3))
	case t == family.Maps && packed:
		return key + object + allocated(7+s.Elements*(s.Size+11))
	case t == family.SortedSets && packed:
		return key + object + allocated(7+s.Elements*(s.Size+6))
	case t == family.Maps:
		return key + 80 + s.Elements*(entry+16+allocated(s.Size+header))
	case t == family.SortedSets:
		return key + 750 + s.Elements*(entry+node+allocated(s.Size+header))
	}
	return key + 80 + s.Elements*(entry+allocated(s.Size+header))
}

// allocated rounds up as jemalloc does: to one of four sizes in each doubling.
func allocated(bytes float64) float64 {
	step := max(16, math.Exp2(math.Floor(math.Log2(bytes))-2))
	return math.Ceil(bytes/step) * step
}
