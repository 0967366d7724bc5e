package target

import (
	"context"
	"slices"
	"time"
)

const (
	// failoverPatience is twice the time after which Redis, as it comes, takes a node for dead.
	failoverPatience = 30 * time.Second
	// vigilGap is the time between readings of the slot map while a failover is expected.
	vigilGap = 500 * time.Millisecond
)

// ExpectFailover is Refresh, repeated for a while. A node that hangs shows nothing more until the
// next timeout, by when its replica may long have been promoted.
func (d *Deployment) ExpectFailover() {
	d.vigilEnd.Store(new(time.Now().Add(failoverPatience)))
	d.Refresh()
}

// vigil fires when the slot map should be read again unasked. It is nil if no failover is expected.
func (d *Deployment) vigil() <-chan time.Time {
	if end := d.vigilEnd.Load(); end == nil || time.Now().After(*end) || !d.canReplaceNodes() {
		return nil
	}
	return time.After(vigilGap)
}

func (d *Deployment) canReplaceNodes() bool {
	replicas := d.replicas.Load()
	return d.target.ServiceCode != "" || replicas != nil && len(*replicas) > 0
}

// AwaitFailover waits, within limits, until a cluster that can replace its nodes has none that
// refuses connections. It returns the address of the node that it waited for, if any.
func (d *Deployment) AwaitFailover(ctx context.Context) (address string) {
	if !d.canReplaceNodes() {
		return ""
	}
	ctx, cancel := context.WithTimeout(ctx, max(failoverPatience, d.options.Timeout))
	defer cancel()
	for ctx.Err() == nil {
		nodes := d.Layout().Nodes
		down := slices.Index(inParallel(nodes, func(node int) bool { return d.isDown(ctx, node) }), true)
		if down < 0 {
			break
		}
		address = d.Address(nodes[down])
		d.Refresh()
		select {
		case <-time.After(refreshGap):
		case <-ctx.Done():
		}
	}
	return address
}

// isDown leaves out the failures that are this machine's own, which no wait would mend.
func (d *Deployment) isDown(ctx context.Context, node int) bool {
	conn, err := d.connect(ctx, d.target.Network, d.Address(node))
	if err != nil {
		return ctx.Err() == nil && !hasRemedy(err.Error())
	}
	_ = conn.Close()
	return false
}
