package redis

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

// memoryNoise covers the latency histogram that Redis makes at a command's first use, and buffers that it has yet to count.
const memoryNoise = 48 << 10

// Memory reads INFO. Look-alikes that keep their data on disk do not divide their memory as Redis does, and give nil.
func (r client) Memory(c *family.Conn) (*family.Memory, error) {
	info, err := r.Stats(c)
	m := &family.Memory{Noise: memoryNoise}
	switch {
	case info["used_memory_dataset"] != "":
		others := info.Count("used_memory_startup", "mem_replication_backlog", "mem_clients_slaves", "mem_clients_normal",
			"mem_cluster_links", "mem_aof_buffer", "used_memory_scripts")
		m.Items, m.Shared = float64(info.Count("used_memory_dataset")), float64(max(0, info.Count("used_memory_overhead")-others))
	case info["dragonfly_version"] != "":
		m.Items = float64(info.Count("used_memory"))
	default:
		return nil, err
	}
	for name, figures := range info {
		if !strings.HasPrefix(name, "db") || !strings.HasPrefix(figures, "keys=") {
			continue
		}
		db := family.Stats{}
		for figure := range strings.SplitSeq(figures, ",") {
			name, number, _ := strings.Cut(figure, "=")
			db[name] = number
		}
		m.Keys += float64(db.Count("keys"))
		if m.Shared > 0 {
			m.Expiring += float64(db.Count("expires"))
		}
	}
	return m, nil
}

// Sizes asks MEMORY USAGE, and adds the entries in the server's own tables that it leaves out.
func (p *peeker) Sizes(ctx context.Context, keys []string) ([]float64, error) {
	return family.AskOwners(ctx, p.Pool, keys, func(c *family.Conn, keys []string) (sizes []float64, err error) {
		var questions []question
		var indexes []int
		for i, key := range keys {
			questions = append(questions, question{"MEMORY", "USAGE", key, "SAMPLES", "32"}, question{"PTTL", key})
			indexes = append(indexes, 2*i, 2*i+1)
		}
		replies := make([]resp.Value, len(questions))
		err = p.askNode(c, questions, indexes, replies)
		for pair := range slices.Chunk(replies, 2) {
			size, notNumber := strconv.ParseUint(pair[0].Text, 10, 48)
			if pair[0].Kind != ':' || notNumber != nil {
				continue
			}
			if pair[1].Kind == ':' && !strings.HasPrefix(pair[1].Text, "-") {
				size += family.ExpiryEntry
			}
			sizes = append(sizes, float64(size+family.IndexEntry))
		}
		return sizes, err
	})
}
