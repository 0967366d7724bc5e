package target

import (
	"context"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
)

// RTT is the median round trip of a no-op (PING, version) over the nodes; false if there is no answer.
func (d *Deployment) RTT(ctx context.Context) (time.Duration, bool) {
	const (
		mostNodes = 8
		tripsEach = 7
		enough    = 100 * time.Millisecond // on one node, after which no more trips begin
	)
	if d.base.Found.Silent {
		return 0, false
	}
	ctx, cancel := context.WithTimeout(ctx, 2*d.patience())
	defer cancel()
	nodes := d.Layout().Nodes
	var trips []time.Duration
	// One node at a time: trips side by side would wait for each other's turn on the CPU.
	for _, node := range nodes[:min(len(nodes), mostNodes)] {
		ask(ctx, d, node, d.patience(), func(c *family.Conn) (any, error) {
			for i, begun := 0, time.Now(); i < tripsEach && time.Since(begun) < enough; i++ {
				start := time.Now()
				if err := d.client.Ping(c); err != nil {
					return nil, err
				}
				trips = append(trips, time.Since(start))
			}
			return nil, nil
		})
	}
	if len(trips) == 0 {
		return 0, false
	}
	slices.Sort(trips)
	return trips[(len(trips)-1)/2], true
}
