package redis

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

func (client) Stats(c *family.Conn) (family.Stats, error) {
	reply, err := command(c, "INFO")
	return parseInfo(reply), err
}

func parseInfo(reply resp.Value) family.Stats {
	if reply.Failed() || reply.Text == "" {
		return nil
	}
	info := family.Stats{}
	for line := range strings.Lines(reply.Text) {
		if name, figure, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
			info[name] = figure
		}
	}
	return info
}

func describe(info family.Stats) family.Product {
	p := family.Product{Standalone: info["cluster_enabled"] == "0", Clustered: info["cluster_enabled"] == "1"}
	for _, name := range []string{"Kvrocks", "Garnet", "Valkey", "Dragonfly", "Redis"} { // the others give a redis_version too
		if p.Version = info[strings.ToLower(name)+"_version"]; p.Version != "" {
			p.Name = name
			break
		}
	}
	if info["redis_mode"] == "sentinel" || info["server_mode"] == "sentinel" {
		p.Name = sentinelName
	}
	return p
}

func (client) Counters(info family.Stats) family.Counters {
	c := family.Counters{
		Process: cmp.Or(info["run_id"], info["process_id"]), Uptime: info.Number("uptime_in_seconds"),
		CPU:  cpuSeconds(info, "used_cpu_user", "used_cpu_sys"),
		Hits: info.Number("keyspace_hits"), Misses: info.Number("keyspace_misses"), Evictions: info.Number("evicted_keys"),
		Memory: info.Number("used_memory"), ReplyBuffers: info.Number("mem_clients_normal"),
	}
	threads := info.Number("thread_count", "server_threads")
	mainThread := cpuSeconds(info, "used_cpu_user_main_thread", "used_cpu_sys_main_thread")
	active := info.Number("used_active_time_main_thread")
	switch {
	case threads != nil:
		c.ServingCPU, c.Threads = c.CPU, int64(*threads)
	case info["kvrocks_version"]+info["garnet_version"]+info["dragonfly_version"] != "": // their threads are not like Redis's
	case active != nil: // beside I/O threads, Valkey's main thread spins too
		c.ServingCPU, c.Threads = active, 1
	case mainThread != nil: // I/O threads spin while they wait
		c.ServingCPU, c.Threads = mainThread, 1
	case info["multiplexing_api"] != "" && info["io_threads_active"] != "1": // Redis before 6.2
		c.ServingCPU, c.Threads = c.CPU, 1
	}
	return c
}

// cpuSeconds is [family.Stats.Number] for times. Dragonfly does not pad the microseconds: its 5000.50000 is 5000.05 s.
func cpuSeconds(info family.Stats, names ...string) *float64 {
	if info["dragonfly_version"] == "" {
		return info.Number(names...)
	}
	padded := family.Stats{}
	for _, name := range names {
		whole, fraction, _ := strings.Cut(info[name], ".")
		if _, err := strconv.Atoi(whole); err == nil {
			padded[name] = whole + "." + strings.Repeat("0", max(0, 6-len(fraction))) + fraction
		}
	}
	return padded.Number(names...)
}

func (r client) Stock(c *family.Conn) (*family.Stock, error) {
	info, err := r.Stats(c)
	// Proxies and look-alikes have no run_id, and may count no keys.
	if len(info) == 0 || r.Found.Name != family.Builtin && (info["run_id"] == "" || info["keyspace_hits"] == "") {
		return nil, err
	}
	stock := &family.Stock{
		Used: info.Count("used_memory"), Limit: cmp.Or(info.Count("maxmemory"), info.Count("total_system_memory")),
		Refuses: info.Count("maxmemory") > 0 && info["maxmemory_policy"] == "noeviction", Evictions: info.Count("evicted_keys"),
	}
	for name, figure := range info {
		text, _, _ := strings.Cut(strings.TrimPrefix(figure, "keys="), ",")
		switch keys, _ := strconv.ParseInt(text, 10, 64); {
		case name == "db"+strconv.Itoa(r.Database):
			stock.Keys = keys
		case strings.HasPrefix(name, "db") && strings.HasPrefix(figure, "keys="):
			stock.OtherKeys += keys
		}
	}
	return stock, nil
}
