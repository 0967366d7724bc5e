package target

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
)

// Stock is what one primary says that it holds and has room for.
type Stock struct {
	Keys      int64 // in the target's database
	OtherKeys int64 // in the other databases, which share the memory
	Used      int64 // bytes
	Limit     int64 // bytes; where Redis has no maxmemory, those of its machine; 0 is unknown
	// Refuses is set if a full server turns writes away. Any other loses data: it evicts, or is killed.
	Refuses       bool
	Evictions     int64
	RefusedWrites int64 // for want of memory, or as too large; Redis does not count them
}

// Stocks describes each primary. It is nil unless all of them tell, and hold the data themselves.
func (d *Deployment) Stocks(ctx context.Context) []Stock {
	if !d.found.hasStats {
		return nil
	}
	var stocks []Stock
	for _, figures := range d.askPrimaries(ctx, "", "settings") {
		stock, known := d.stockOf(figures)
		if !known {
			return nil
		}
		stocks = append(stocks, stock)
	}
	return stocks
}

// Stub reports whether the server tells no more than a name and a version, as stand-ins for tests do.
// Real servers and proxies tell much more, or refuse to.
func (d *Deployment) Stub(ctx context.Context) bool {
	return d.found.hasStats && !slices.ContainsFunc(d.askPrimaries(ctx, ""), func(s stats) bool { return len(s) == 0 || len(s) > 2 })
}

// askPrimaries returns the groups of stats of each primary together. Those of one that fails are nil.
func (d *Deployment) askPrimaries(ctx context.Context, groups ...string) []stats {
	if d.found.protocol == drivers.RESP {
		groups = groups[:1]
	}
	return inParallel(d.Layout().primaries(), func(node int) stats {
		figures := stats{}
		for _, group := range groups {
			own := stats{}
			err := d.onSide(ctx, node, func(s *session) error {
				return s.within(ctx, d.options.Timeout, func() error { return own.read(s, d.found.protocol, group) })
			})
			if err != nil {
				return nil
			}
			for name, figure := range own {
				if _, taken := figures[name]; taken { // "evictions" is both a count and a setting
					name = group + ":" + name
				}
				figures[name] = figure
			}
		}
		return figures
	})
}

func (d *Deployment) stockOf(figures stats) (stock Stock, known bool) {
	count := func(names ...string) int64 { return *cmp.Or(whole(figures.number(names...)), new(int64)) }
	builtin := figures["server_name"] == "pipegauge-builtin"
	if d.target.Server != drivers.Redis {
		return Stock{
			Keys: count("curr_items"), Used: count("bytes"), Limit: count("limit_maxbytes"),
			Refuses: figures["settings:evictions"] == "off", Evictions: count("evictions"),
			RefusedWrites: count("store_no_memory", "store_too_large", "outofmemorys"),
		}, figures["curr_items"] != "" && figures["proxy_conn_requests"] == ""
	}
	stock = Stock{
		Used: count("used_memory"), Limit: cmp.Or(count("maxmemory"), count("total_system_memory")),
		Refuses: count("maxmemory") > 0 && figures["maxmemory_policy"] == "noeviction", Evictions: count("evicted_keys"),
	}
	for name, figure := range figures {
		text, _, _ := strings.Cut(strings.TrimPrefix(figure, "keys="), ",")
		switch keys, _ := strconv.ParseInt(text, 10, 64); {
		case name == "db"+strconv.Itoa(d.target.Database):
			stock.Keys = keys
		case strings.HasPrefix(name, "db") && strings.HasPrefix(figure, "keys="):
			stock.OtherKeys += keys
		}
	}
	// Proxies and look-alikes have no run_id, and may count no keys. A cluster that hides its map has more nodes.
	hidden := figures["cluster_enabled"] == "1" && !d.Layout().Slots
	return stock, (builtin || figures["run_id"] != "" && figures["keyspace_hits"] != "") && !hidden
}

// Limits reads the sizes that an ARCUS server is set to take: the least over its nodes.
func (d *Deployment) Limits(ctx context.Context) drivers.Limits {
	var limits drivers.Limits
	if !d.found.hasStats || !d.found.arcus {
		return limits
	}
	for _, figures := range d.askPrimaries(ctx, "settings") {
		lower := func(limit *int, name string, framing int) {
			if n := figures.number(name); n != nil && (*limit == 0 || int(*n)-framing < *limit) {
				*limit = int(*n) - framing
			}
		}
		lower(&limits.List, "max_list_size", 0)
		lower(&limits.Set, "max_set_size", 0)
		lower(&limits.Map, "max_map_size", 0)
		lower(&limits.BTree, "max_btree_size", 0)
		lower(&limits.ElementBytes, "max_element_bytes", len("\r\n"))
	}
	return limits
}

// primaries lists the nodes that take writes.
func (l *Layout) primaries() []int {
	if !l.Sharded {
		return l.Nodes[:1]
	}
	var nodes []int
	for _, s := range l.shards {
		nodes = append(nodes, s.primary)
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}
