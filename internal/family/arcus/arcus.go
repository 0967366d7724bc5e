// Package arcus knows ARCUS: a memcached with collections, whose clusters are listed in ZooKeeper.
package arcus

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/memcached"
	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/report"
)

// Family describes it.
var Family = &family.Family{
	Server: drivers.Arcus, Name: "ARCUS", Extends: drivers.Memcached, Ring: route.Arcus,
	Directory: &family.Directory{Suffixes: []string{"zk", "zookeeper"}, Port: "2181", Open: openZooKeeper},
	Wire:      memcached.Family.Wire, Protocols: memcached.Family.Protocols,
	LoginProtocol: drivers.Binary, Commands: family.CollectionCommands, LongestKey: 16000, UnsignedCounters: true,
	Admits: memcached.Family.Admits, LogsIn: memcached.Family.LogsIn, Describe: describe, Note: note,
	New: func(b *family.Base) family.Client { return client{memcached.Client{Base: b}} },
}

func describe(stats family.Stats) family.Product {
	p := memcached.Family.Describe(stats)
	if stats["cmd_lop_insert"] != "" && !p.Proxy {
		p.Name, p.Server = "ARCUS", drivers.Arcus
	}
	return p
}

// note explains a pipeline that is slow because the server makes a system call for each reply.
func note(run *report.Run, target report.Target) string {
	unpiped := run.Driver == "text-pipeline" || memcached.SendsGets(run) && (run.Driver == "binary-quiet" || run.Driver == "arcus-pipe")
	if target.Product != "ARCUS" || run.Depth == 1 || !unpiped {
		return ""
	}
	return "Outside a pipe, ARCUS flushes each reply with a system call of its own, in the text and binary protocols alike, " +
		"so those rows gain little from depth. A multi-key get (mget in --mix) or a pipe has one reply for many."
}

type client struct{ memcached.Client }

func (a client) Counters(stats family.Stats) family.Counters {
	c := a.Client.Counters(stats)
	for _, op := range []string{"lop", "sop", "mop", "bop"} {
		c.Hits, c.Misses = family.Plus(c.Hits, stats.Number(op+"_get_elem_hits")), family.Plus(c.Misses, stats.Number(op+"_get_misses"))
	}
	return c
}

func (a client) Limits(c *family.Conn) (drivers.Limits, error) {
	if a.Found.Server != drivers.Arcus { // a proxy or a stand-in
		return drivers.Limits{}, nil
	}
	settings, err := a.Group(c, "settings")
	size := func(name string) int { return int(settings.Count(name)) }
	return drivers.Limits{
		List: size("max_list_size"), Set: size("max_set_size"), Map: size("max_map_size"), BTree: size("max_btree_size"),
		ElementBytes: max(0, size("max_element_bytes")-len("\r\n")),
	}, err
}

// newCommands gives the first release that has each. The enterprise edition, marked with an E, has numbers
// of its own, of which only those that the Java client tests for are known.
var newCommands = []struct {
	name                  string
	community, enterprise []int
}{
	{"mget", []int{1, 11}, []int{0, 7}},
	{"mgets", []int{1, 13}, []int{0, 9}},
	{"mop upsert", []int{1, 14}, nil},
	{"touch", []int{1, 15}, nil},
	{"gat", []int{1, 15}, nil},
	{"gats", []int{1, 15}, nil},
}

func (a client) Tune(options *drivers.Options) {
	a.Client.Tune(options)
	if a.Found.Server != drivers.Arcus || a.Found.Name == family.Builtin { // the version is not one of ARCUS
		return
	}
	options.Lacks = []string{"binary touch"}
	release := make([]int, 2)
	if _, err := fmt.Sscanf(a.Found.Version, "%d.%d", &release[0], &release[1]); err != nil {
		return
	}
	for _, c := range newCommands {
		since := c.community
		if strings.Contains(a.Found.Version, "E") {
			since = c.enterprise
		}
		if slices.Compare(release, since) < 0 {
			options.Lacks = append(options.Lacks, c.name)
		}
	}
}
