package report

import (
	"slices"

	"github.com/pipegauge/pipegauge/internal/human"
)

// The roles of a node. One without a role is a primary that took load from start to end.
const (
	Replica = "replica"
	Joined  = "joined" // it began to take load during the run, as a promoted replica does
	Left    = "left"
)

const (
	// imbalanced is how many times an even share a node must take to be called out.
	imbalanced = 1.2
	// fairSample is the commands for each node below which chance alone makes the shares differ.
	fairSample = 200
)

// Busiest returns the node that most exceeds an even share of the commands, with its share and
// the even one. Replicas are compared only with replicas. It reports false if the commands are too
// few to tell, or if nodes joined or left.
func (m *Measurement) Busiest() (node Part, share, even float64, ok bool) {
	if m.nodesChanged() {
		return Part{}, 0, 0, false
	}
	totals, peers := map[string]int64{}, map[string]int64{}
	for _, part := range m.Nodes {
		totals[part.Role] += part.ended()
		peers[part.Role]++
	}
	for _, part := range m.Nodes {
		total, n := totals[part.Role], peers[part.Role]
		if n < 2 || total < fairSample*n {
			continue
		}
		if its := ratio(part.ended(), total); !ok || its*float64(n) > share/even {
			node, share, even, ok = part, its, 1/float64(n), true
		}
	}
	return node, share, even, ok
}

func (m *Measurement) nodesChanged() bool {
	return slices.ContainsFunc(m.Nodes, func(p Part) bool { return p.Role == Joined || p.Role == Left })
}

func (m *Measurement) nodeSection(title string) section {
	s := section{Title: title, Table: shareTable("node", m.Nodes)}
	load := "it"
	if slices.ContainsFunc(m.Nodes, func(p Part) bool { return p.Role == Replica }) {
		load = "what went to nodes of its role"
	}
	switch node, share, even, ok := m.Busiest(); {
	case m.nodesChanged():
		s.say("Nodes joined or left during the run, so their shares say nothing of balance.")
	case !ok:
	case share/even >= imbalanced:
		s.say("The load is uneven: %s took %s of %s, %s an even share.", node.Name, human.Percent(share), load, factor(share/even))
	default:
		s.say("The load is balanced: the busiest node took %s an even share.", factor(share/even))
	}
	var parts int64
	for _, node := range m.Nodes {
		parts += node.ended()
	}
	if parts > m.Issued {
		s.say("A multi-key get counts at each node that holds some of its keys.")
	}
	return withFewNote(s)
}
