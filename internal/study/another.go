package study

import "github.com/pipegauge/pipegauge/internal/plan"

// Renewable is a [Rig] that can make another of its kind, for other targets or workloads.
// The first must be closed before the second is prepared, since both may need the same agents.
type Renewable interface {
	Another(p *plan.Plan) (Rig, error)
}

func (l *local) Another(p *plan.Plan) (Rig, error) { return Local(p), nil }
