package redis

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/serve"
	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

func (s *session) info(args [][]byte) error {
	asked := func(name string) bool {
		return slices.ContainsFunc(args, func(arg []byte) bool { return is(arg, name) })
	}
	var parts []string
	for _, section := range s.sections() {
		usual := section.name != "Commandstats" && (len(args) == 0 || asked("default"))
		if usual || asked(section.name) || asked("all") || asked("everything") {
			parts = append(parts, "# "+section.name+"\r\n"+section.lines)
		}
	}
	text := strings.Join(parts, "\r\n")
	if s.resp3 {
		s.header("=", len("txt:")+len(text))
		s.out.Line("txt:" + text)
	} else {
		s.text(text)
	}
	return nil
}

type section struct{ name, lines string }

func (s *Service) sections() []section {
	var total store.Usage
	var databases, calls string
	for i, db := range s.databases {
		total.Bytes += db.Bytes
		total.Evicted += db.Evicted
		total.Expired += db.Expired
		if db.Len() > 0 {
			databases += fmt.Sprintf("db%d:keys=%d,expires=%d\r\n", i, db.Len(), db.Expiring)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.commands)) {
		if c := s.commands[name]; c.calls+c.rejected > 0 {
			calls += fmt.Sprintf("cmdstat_%s:calls=%d,rejected_calls=%d,failed_calls=%d\r\n", name, c.calls, c.rejected, c.failed)
		}
	}
	return []section{
		{"Server", field("server_name", serve.Name) + field("redis_version", version) + field("redis_mode", "standalone") +
			field("process_id", os.Getpid()) + field("uptime_in_seconds", s.store.Uptime())},
		{"Clients", field("connected_clients", s.traffic.Connected)},
		{"Memory", field("used_memory", total.Bytes) + field("maxmemory", s.store.Limit()) +
			field("maxmemory_policy", "allkeys-lru")},
		{"Stats", field("total_connections_received", s.traffic.Accepted) +
			field("total_commands_processed", s.counts.commands) + field("total_error_replies", s.counts.errors) +
			field("total_net_input_bytes", s.traffic.Read) + field("total_net_output_bytes", s.traffic.Written) +
			field("expired_keys", total.Expired) + field("evicted_keys", total.Evicted) +
			field("keyspace_hits", s.counts.hits) + field("keyspace_misses", s.counts.misses)},
		{"Replication", field("role", "master") + field("connected_slaves", 0)},
		{"Commandstats", calls},
		{"Cluster", field("cluster_enabled", 0)},
		{"Keyspace", databases},
	}
}

func field(name string, value any) string { return fmt.Sprintf("%s:%v\r\n", name, value) }
