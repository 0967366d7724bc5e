package fleet

import (
	"cmp"
	"context"
	"maps"

	"github.com/pipegauge/pipegauge/internal/study"
)

// Weigh has each agent clear its share of the keys, and the first read the servers' memory.
func (r *rig) Weigh(ctx context.Context, p study.Point, step study.WeighStep, progress func(done, total int64)) (*study.Weight, error) {
	if err := r.broken(); err != nil || r.firstEarlier() != nil {
		return nil, err
	}
	if step == study.WeighClear {
		maps.DeleteFunc(r.filled, func(l load, _ bool) bool { return l.target == p.Target && l.workload == p.Workload })
	}
	weigh := dispatch{verbPrefill, func(_ *member, o *order) { o.Point, o.Weigh = p, step }, r.sumProgress(progress)}
	if err := cmp.Or(r.run(ctx, r.members, weigh), ctx.Err()); err != nil {
		return nil, err
	}
	return r.members[0].outcome.Weight, nil
}
