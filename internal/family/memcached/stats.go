package memcached

import (
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// Stats reads the general statistics.
func (m Client) Stats(c *family.Conn) (family.Stats, error) { return m.Group(c, "") }

// Group reads a group of statistics, such as "settings".
func (m Client) Group(c *family.Conn, group string) (family.Stats, error) {
	stats := family.Stats{}
	if !m.binary() {
		c.Send(strings.TrimSpace("stats "+group) + "\r\n")
		_, err := mctext.Read(c.In, workload.TextItems, func(stat mctext.Item) { stats[stat.Key] = stat.Data })
		return stats, err
	}
	for c.Send(mcbin.Request(mcbin.Stat, group, "")); ; {
		reply, err := mcbin.Read(c.In)
		if reply.Status == mcbin.AuthError {
			return nil, family.ErrLoginNeeded
		}
		if err != nil || reply.Status != mcbin.Success || reply.Key == "" {
			return stats, err
		}
		stats[reply.Key] = reply.Value
	}
}

func describe(stats family.Stats) family.Product {
	switch version := stats["version"]; {
	case stats["proxy_conn_requests"] != "":
		return family.Product{Name: builtInProxy, Version: version, Proxy: true}
	case strings.Contains(version, "mcrouter") || stats["num_servers"] != "":
		return family.Product{Name: "mcrouter", Version: strings.TrimSpace(strings.ReplaceAll(version, "mcrouter", "")), Proxy: true}
	case stats["libevent"] != "":
		return family.Product{Name: "memcached", Version: version, Server: drivers.Memcached}
	}
	return family.Product{Version: stats["version"]}
}

// Counters leaves out a proxy's figures on data, which are zeros whatever its back ends do.
func (Client) Counters(stats family.Stats) family.Counters {
	c := family.Counters{Process: stats["pid"], Uptime: stats.Number("uptime"), CPU: stats.Number("rusage_user", "rusage_system")}
	if threads := stats.Number("threads", "num_proxies"); threads != nil {
		c.ServingCPU, c.Threads = c.CPU, int64(*threads)
	}
	if !describe(stats).Proxy {
		c.Hits, c.Misses, c.Evictions = stats.Number("get_hits"), stats.Number("get_misses"), stats.Number("evictions")
		c.Memory, c.ReplyBuffers = stats.Number("bytes"), stats.Number("response_obj_bytes")
	}
	return c
}

// Stock reads the statistics and the settings.
func (m Client) Stock(c *family.Conn) (*family.Stock, error) {
	stats, err := m.Stats(c)
	if err != nil || stats["curr_items"] == "" || stats["proxy_conn_requests"] != "" {
		return nil, err
	}
	settings, err := m.Group(c, "settings")
	return &family.Stock{
		Keys: stats.Count("curr_items"), Used: stats.Count("bytes"), Limit: stats.Count("limit_maxbytes"),
		Refuses: settings["evictions"] == "off", Evictions: stats.Count("evictions"),
		RefusedWrites: stats.Count("store_no_memory", "store_too_large", "outofmemorys"),
	}, err
}
