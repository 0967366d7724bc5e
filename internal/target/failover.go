package target

import (
	"context"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/report"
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

// Roll lists the nodes of a measurement that began under the layout first: each with its role,
// and those that got no command too.
func (d *Deployment) Roll(first *Layout, measured []report.Part) []report.Part {
	now := d.Layout()
	if !now.Sharded {
		return measured
	}
	unlisted := make(map[string]report.Part, len(measured))
	for _, part := range measured {
		unlisted[part.Name] = part
	}
	nodes := slices.Concat(first.Nodes, now.Nodes)
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, part := range measured {
		nodes = append(nodes, d.numbers[part.Name])
	}
	slices.Sort(nodes)
	var parts []report.Part
	for _, node := range slices.Compact(nodes) {
		part := unlisted[d.nodes[node].address]
		part.Name, part.Role = d.nodes[node].address, role(node, first, now)
		parts = append(parts, part)
	}
	return parts
}

func role(node int, first, now *Layout) string {
	isReplica := func(l *Layout) bool {
		return slices.ContainsFunc(l.shards, func(s shard) bool { return slices.Contains(s.replicas, node) })
	}
	switch {
	case !slices.Contains(first.Nodes, node):
		return report.Joined
	case !slices.Contains(now.Nodes, node):
		return report.Left
	case isReplica(first):
		return report.Replica
	}
	return ""
}
