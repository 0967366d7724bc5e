package memcached

import (
	"context"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
)

const (
	slabPage = 1 << 20
	// arcusUsable is the share of -m that ARCUS fills before it evicts.
	arcusUsable = 0.95
)

// Memory adds up the chunks in use, which is what counts towards -m. The hash table lies outside that limit.
func (m Client) Memory(c *family.Conn) (*family.Memory, error) {
	stats, err := m.Stats(c)
	if err != nil || stats["curr_items"] == "" {
		return nil, err
	}
	slabs, err := m.Group(c, "slabs")
	if err != nil || slabs["total_malloced"] == "" {
		return nil, err
	}
	memory := &family.Memory{Keys: float64(stats.Count("curr_items"))}
	for name := range slabs {
		class, found := strings.CutSuffix(name, ":used_chunks")
		bytes := float64(slabs.Count(name)) * chunkCost(slabs, class)
		switch {
		case !found:
		case class == "0" && slabs["SM:used_total_space"] != "": // ARCUS cuts the chunks of this class into slots of any size
			slots := float64(slabs.Count("SM:used_total_space"))
			memory.Items, memory.Shared = memory.Items+slots, max(0, bytes-slots-float64(slabs.Count("SM:free_avail_space")))
		default:
			memory.Items += bytes
		}
	}
	if slabs["SM:used_total_space"] != "" {
		memory.Items, memory.Shared = memory.Items/arcusUsable, memory.Shared/arcusUsable
	}
	return memory, nil
}

// chunkCost is a chunk's share of its page, which includes what is left over at the page's end.
func chunkCost(slabs family.Stats, class string) float64 {
	size, perPage := slabs.Count(class+":chunk_size"), slabs.Count(class+":chunks_per_page")
	if perPage == 0 {
		return 0
	}
	return max(float64(size), slabPage/float64(perPage))
}

// Sizes finds each key's slab class with the meta command me.
func (p *peeker) Sizes(ctx context.Context, keys []string) ([]float64, error) {
	if p.protocol != drivers.Text || p.client.Deployment.Speaks(ctx, drivers.Meta) != nil {
		return nil, nil
	}
	return family.AskOwners(ctx, p.Pool, keys, func(c *family.Conn, keys []string) (sizes []float64, err error) {
		slabs, err := p.client.Group(c, "slabs")
		if err != nil {
			return nil, err
		}
		err = c.Pipeline("me "+strings.Join(keys, "\r\nme ")+"\r\n", len(keys), p.client.Timeout, func(int) error {
			line, err := c.In.Line()
			item := family.Stats{}
			for field := range strings.FieldsSeq(string(line)) {
				name, figure, _ := strings.Cut(field, "=")
				item[name] = figure
			}
			if cost := chunkCost(slabs, item["cls"]); cost > 0 {
				sizes = append(sizes, max(cost, float64(item.Count("size")))) // a large item is a chain of chunks
			}
			return err
		})
		return sizes, err
	})
}
