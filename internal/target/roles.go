package target

import (
	"slices"

	"github.com/pipegauge/pipegauge/report"
)

// WithRoles lists the nodes of a measurement that began under the layout first: each with its role,
// and those that got no command too.
func (d *Deployment) WithRoles(first *Layout, measured []report.Part) []report.Part {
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
