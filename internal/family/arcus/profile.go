package arcus

import (
	"cmp"
	"context"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
)

// calls names the counters of ARCUS's own commands: by the operation that stands in for each, where one does.
var calls = map[string]string{
	"lop_insert": "list-insert", "lop_delete": "list-delete", "lop_get": "list-get",
	"sop_insert": "set-insert", "sop_delete": "set-delete", "sop_get": "set-get", "sop_exist": "set-exist",
	"mop_insert": "map-insert", "mop_update": "map-update", "mop_delete": "map-delete", "mop_get": "map-get",
	"bop_insert": "btree-insert", "bop_update": "btree-update", "bop_delete": "btree-delete", "bop_get": "btree-get",
	"bop_incr": "btree-incr", "bop_decr": "btree-decr",
	"lop_create": "", "sop_create": "", "mop_create": "", "bop_create": "", "bop_count": "", "bop_position": "",
	"bop_pwg": "", "bop_gbp": "", "bop_mget": "", "bop_smget": "", "getattr": "", "setattr": "", "flush_prefix": "",
}

var dataTypes = map[string]family.DataType{
	"kv": family.Strings, "list": family.Lists, "set": family.Sets, "map": family.Maps, "b+tree": family.SortedSets,
}

func (client) Recognises(stats family.Stats) bool { return stats["cmd_lop_insert"] != "" }

func (a client) Activity(stats family.Stats) (family.Activity, error) {
	activity, err := a.Client.Activity(stats)
	if err != nil || activity.Calls == nil {
		return activity, err
	}
	f := &family.Figures{Stats: stats}
	for counter, operation := range calls {
		activity.Calls[cmp.Or(operation, counter)] = f.Sum("cmd_" + counter)
	}
	for _, op := range []string{"lop", "sop", "mop", "bop"} {
		activity.Totals[family.Hits] += f.Sum(op+"_get_elem_hits", op+"_get_none_hits")
		activity.Totals[family.Misses] += f.Sum(op + "_get_misses")
	}
	return activity, f.Err
}

// Footprint includes the rounding of ARCUS's allocators, as its statistic bytes does.
func (client) Footprint(t family.DataType, s family.Shape) float64 {
	const item, collection, element = 80, 300, 40
	if t.Collection() {
		return item + s.KeyLength + collection + s.Elements*(element+s.Size)
	}
	return item + s.KeyLength + s.Size
}

// SampleKeys takes the first keys of a scan of the hash table. ARCUS tells a value's size only by sending it.
func (a client) SampleKeys(ctx context.Context, c *family.Conn, n int, pace func(int)) (groups []family.KeyGroup, err error) {
	const batch, mostPages = 10, 50
	if a.Found.Protocol != drivers.Text {
		return nil, nil
	}
	var keys []string
	for cursor, pages := "0", 0; len(keys) < n && pages < mostPages+n/batch; pages++ {
		var page []string
		if err := c.Paced(ctx, a.Timeout, pace, 1, func() (err error) {
			page, cursor, err = scanPage(c, cursor, min(max(n, 100), family.ListBatch), "")
			return err
		}); err != nil {
			return nil, err
		}
		if keys = append(keys, page...); cursor == "0" || cursor == "" {
			break
		}
	}
	c.In.Keep = family.PeekBytes
	for some := range slices.Chunk(keys[:min(n, len(keys))], batch) {
		if err := c.Paced(ctx, a.Timeout, pace, 3*len(some), func() error {
			described, err := a.describeKeys(c, some)
			groups = append(groups, described...)
			return err
		}); err != nil {
			return groups, err
		}
	}
	return groups, nil
}

func (a client) describeKeys(c *family.Conn, keys []string) (groups []family.KeyGroup, err error) {
	const largestMap = 100 // one can only be read whole
	attributes, err := a.attributes(c, keys)
	if err != nil {
		return nil, err
	}
	var values, collections []string
	for i, of := range attributes {
		if of["type"] == "kv" {
			values = append(values, keys[i])
		} else if of["type"] != "map" || of.Count("count") <= largestMap {
			collections = append(collections, keys[i])
		}
	}
	var items, more []family.Item
	if len(values) > 0 {
		items, err = a.Get(c, values)
	}
	if len(collections) > 0 && err == nil {
		more, err = a.peekCollections(c, collections)
	}
	bytes := map[string]float64{}
	for _, item := range append(items, more...) {
		bytes[item.Key] = float64(item.Bytes)
	}
	for i, of := range attributes {
		g := family.NewKeyGroup(keys[i])
		if g.Type, g.TTL = dataTypes[of["type"]], float64(of.Count("expiretime")); g.Type.Collection() {
			g.Elements = float64(of.Count("count"))
		}
		if size, ok := bytes[keys[i]]; ok {
			g.Size = size / max(1, g.Elements)
		}
		if len(of) > 0 {
			groups = append(groups, g)
		}
	}
	return groups, err
}
