package memcached

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/workload"
)

var _ family.Profiler = Client{}

// AllStats is the general statistics.
func (m Client) AllStats(c *family.Conn) (family.Stats, error) { return m.Stats(c) }

// Recognises looks for the counts of commands or items.
func (Client) Recognises(stats family.Stats) bool {
	return stats["cmd_get"]+stats["get_hits"]+stats["curr_items"] != ""
}

// Activity names each command by the operation that stands in for it.
func (Client) Activity(stats family.Stats) (family.Activity, error) {
	f := &family.Figures{Stats: stats}
	a := family.Activity{
		Process: stats["pid"], Uptime: f.Sum("uptime"), Clock: f.Sum("time"), Keys: f.Sum("curr_items"), Memory: f.Sum("bytes"),
		Connections: max(0, f.Sum("curr_connections")-f.Sum("daemon_connections")),
		Caveat:      "The server counts each key of a multi-key get as a get, and add, replace, append and prepend as sets.",
	}
	a.Totals = f.Totals(map[family.Total]string{
		family.Hits: "get_hits", family.Misses: "get_misses", family.Evictions: "evictions",
		family.BytesIn: "bytes_read", family.BytesOut: "bytes_written",
	})
	if stats["cmd_get"]+stats["cmd_set"]+stats["get_hits"] != "" {
		cas := f.Sum("cas_hits", "cas_misses", "cas_badval")
		a.Calls = map[string]float64{
			"get": max(f.Sum("cmd_get"), f.Sum("get_hits", "get_misses")), "set": f.Sum("cmd_set"), "cas": cas,
			"delete": f.Sum("delete_hits", "delete_misses"), "touch": f.Sum("cmd_touch"), "flush_all": f.Sum("cmd_flush"),
			"incr": f.Sum("incr_hits", "incr_misses"), "decr": f.Sum("decr_hits", "decr_misses"),
		}
		if stats["cmd_cas"] == "" { // else it is not among the sets
			a.Calls["set"] = max(0, a.Calls["set"]-cas)
		}
	}
	return a, f.Err
}

// Command knows the names of operations.
func (Client) Command(name string) family.Command {
	for _, kind := range workload.Kinds() {
		if kind.String() != name {
			continue
		}
		c := family.Command{Type: family.Strings, Operation: name, Lookup: kind.Reads() && kind != workload.SetExist}
		prefix, _, _ := strings.Cut(name, "-")
		switch {
		case kind.OnCollection():
			c.Type = map[string]family.DataType{"list": family.Lists, "set": family.Sets, "map": family.Maps, "btree": family.SortedSets}[prefix]
			if c.Lookup {
				c.Returns = family.SomeElements
			}
		case kind == workload.Incr || kind == workload.Decr:
			c.Type = family.CounterKeys
		case c.Lookup:
			c.Returns = family.OneValue
		}
		return c
	}
	return family.Command{}
}

// Bytes is for the text protocol.
func (Client) Bytes(c family.Command, s family.Shape) (in, out float64) {
	length := func(text string) float64 { return float64(len(text)) }
	data := s.Size + math.Floor(math.Log10(max(s.Size, 1))) + 1 + length(" \r\n")
	in, out = length(c.Operation+" \r\n")+s.KeyLength, length("STORED\r\n")
	switch {
	case c.Returns == family.OneValue:
		out = length("END\r\n") + s.HitRatio*(length("VALUE  0\r\n")+s.KeyLength+data)
	case c.Returns == family.SomeElements:
		in, out = in+length(" 0..10"), length("END\r\n")+s.HitRatio*(length("VALUE 0 10\r\n")+c.Returns.Values(s)*data)
	case c.Operation == "set" || c.Operation == "cas":
		in += length(" 0 0") + 3*s.Expiring + data
	case strings.HasSuffix(c.Operation, "sert") || strings.HasSuffix(c.Operation, "update") || strings.HasPrefix(c.Operation, "set-"):
		in += length(" 100") + data
	}
	return in, out
}

// Footprint is what the statistic bytes counts, which leaves out the unused ends of slab chunks.
func (Client) Footprint(_ family.DataType, s family.Shape) float64 {
	const header = 59 // with a CAS token, and the ends of the key and the value
	return header + s.KeyLength + s.Size
}

var dumpedItem = regexp.MustCompile(`^ITEM (.+) \[(\d+) b; (\d+) s\]$`)

// SampleKeys takes from each slab class its share of the keys. Unlike a crawler's dump, "stats cachedump" takes a limit.
func (m Client) SampleKeys(ctx context.Context, c *family.Conn, n int, pace func(int)) (groups []family.KeyGroup, err error) {
	const classes = 64
	if m.binary() {
		return nil, nil
	}
	var general, items family.Stats
	if err := c.Paced(ctx, m.Timeout, pace, 2, func() (err error) {
		if general, err = m.Stats(c); err == nil {
			items, err = m.Group(c, "items")
		}
		return err
	}); err != nil {
		return nil, err
	}
	total := float64(max(1, general.Count("curr_items")))
	for class := 1; class < classes && err == nil; class++ {
		share := float64(items.Count(fmt.Sprintf("items:%d:number", class))) / total * float64(n)
		if share == 0 {
			continue
		}
		var some []family.KeyGroup
		err = c.Paced(ctx, m.Timeout, pace, 1, func() (err error) {
			some, err = dumpClass(c, class, min(n, max(1, int(share))), general) // a limit of 0 would be none
			return err
		})
		for _, g := range some {
			g.Count = share / float64(len(some))
			groups = append(groups, g)
		}
	}
	return groups, err
}

func dumpClass(c *family.Conn, class, limit int, stats family.Stats) (groups []family.KeyGroup, err error) {
	for c.Send(fmt.Sprintf("stats cachedump %d %d\r\n", class, limit)); ; {
		line, err := c.In.Line()
		item := dumpedItem.FindStringSubmatch(string(line))
		if item == nil { // the end, or a refusal
			return groups, err
		}
		g := family.NewKeyGroup(item[1])
		size, _ := strconv.ParseInt(item[2], 10, 32)
		expiry, _ := strconv.ParseInt(item[3], 10, 64) // for ever is 0, or in old versions the server's start
		g.Type, g.Size, g.TTL = family.Strings, float64(size), float64(max(0, expiry-stats.Count("time")))
		groups = append(groups, g)
	}
}
