package target

import (
	"context"

	"github.com/pipegauge/pipegauge/internal/family"
)

// Profiler is nil if the servers are of a kind that cannot say what its clients do.
func (d *Deployment) Profiler() family.Profiler {
	profiler, _ := d.client.(family.Profiler)
	return profiler
}

// Members gives the addresses of the primaries, and of the replicas that a cluster lists.
func (d *Deployment) Members() (primaries, replicas []string) {
	for _, node := range d.Layout().primaries() {
		primaries = append(primaries, d.Address(node))
	}
	if listed := d.replicas.Load(); listed != nil {
		replicas = *listed
	}
	return primaries, replicas
}

// OpenSide connects to a node for our own questions about the target's keys.
func (d *Deployment) OpenSide(ctx context.Context, address string) (*family.Conn, error) {
	return d.Open(ctx, address, func(c *family.Conn) error { return d.client.Prepare(c, d.base.Found.Protocol) })
}
