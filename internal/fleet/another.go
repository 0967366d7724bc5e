package fleet

import (
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
)

// Another makes the rig a [study.Renewable].
func (r *rig) Another(p *plan.Plan) (study.Rig, error) { return NewRig(p, r.Options) }
