package replay

import (
	"context"
	"strings"

	"github.com/pipegauge/pipegauge/internal/lru"
	"github.com/pipegauge/pipegauge/workload"
)

// Curve reads the whole trace once, and gives the hit ratio that an LRU cache of each size would have on it.
// The bytes of a key are those of its last write, which for a collection is less than it holds.
func (r *Replay) Curve(ctx context.Context) (lru.Curve, error) {
	var meter lru.Meter
	var places []int
	records := 0
	_, err := r.pass(nil, false, func(rec *record) bool {
		if rec.kind != workload.Command {
			meterOperation(&meter, rec)
		}
		for _, args := range rec.commands {
			places = workload.CommandKeys(places[:0], args)
			meterCommand(&meter, args, places)
		}
		records++
		return records%4096 != 0 || ctx.Err() == nil
	})
	if err != nil {
		return nil, r.file.explain(err)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return meter.Curve(), nil
}

func meterOperation(meter *lru.Meter, rec *record) {
	for _, key := range rec.keys {
		bytes := 0 // a read that missed does not say how large the value is
		if rec.size > 0 {
			bytes = len(key) + int(rec.size)
		}
		switch {
		case rec.kind == workload.Delete:
			meter.Delete(key)
		case rec.kind.Reads():
			meter.Read(key, bytes)
		default:
			meter.Write(key, bytes)
		}
	}
}

func meterCommand(meter *lru.Meter, args [][]byte, keys []int) {
	name, bytes := strings.ToLower(string(args[0])), 0
	for _, arg := range args[1:] {
		bytes += len(arg)
	}
	for _, i := range keys {
		switch {
		case name == "del" || name == "unlink":
			meter.Delete(args[i])
		case name == "getdel":
			meter.Read(args[i], 0)
			meter.Delete(args[i])
		case name == "getex" || workload.CommandReads(name):
			meter.Read(args[i], 0)
		case strings.Contains(name, "expire") || name == "persist":
			meter.Write(args[i], 0)
		default:
			meter.Write(args[i], bytes/len(keys))
		}
	}
}
