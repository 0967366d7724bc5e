package fleet

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// An agent of an earlier revision refuses a setting that it does not know. It cannot refuse one whose meaning
// has grown, so the controller does that for it.

func (m *member) earlier() bool { return m.Revision < revision }

// firstEarlier returns nil if all agents are up to date.
func (r *rig) firstEarlier() *member {
	if i := slices.IndexFunc(r.members, (*member).earlier); i >= 0 {
		return r.members[i]
	}
	return nil
}

func (m *member) asEarlier() string {
	return fmt.Sprintf("agent %s is of an earlier release (%s)", m.Name, human.Printable(m.Release))
}

// checkEarlier refuses a plan that such an agent would harm data with, or carry out as another load.
func (r *rig) checkEarlier(paced bool) error {
	m, p := r.firstEarlier(), r.plan
	if m == nil {
		return nil
	}
	refuse := func(lack, instead string) error {
		return study.UsageError{Err: fmt.Errorf("%s, which %s: upgrade it, or %s", m.asEarlier(), lack, instead)}
	}
	for _, w := range p.Workloads {
		for _, space := range w.Spec.Spaces {
			if len(space.Commands) > 0 {
				return refuse("makes no data for --command, counts its empty replies as ok and knows no sequences", "use --mix")
			}
			writes := slices.ContainsFunc(space.Mix, func(s workload.Share) bool { return !s.Kind.Reads() })
			unasked := writes || p.Prefill == nil || p.Cleanup || w.Spec.FillOnMiss
			if unasked && !strings.HasPrefix(space.KeyPrefix, plan.DefaultPrefix) {
				return refuse(fmt.Sprintf("cannot check for other data under %q before it writes", space.KeyPrefix),
					"use a --key-prefix that begins with "+plan.DefaultPrefix)
			}
		}
	}
	if paced && !p.Window && !p.SingleArrivals && slices.Max(p.Depths) > 1 {
		return refuse("cannot send whole pipelines at a set rate", "give --flow window")
	}
	return nil
}

// explainEarlier adds the likely cause to an agent's refusal of the plan.
func (r *rig) explainEarlier(err error) error {
	m := r.firstEarlier()
	if _, usage := errors.AsType[study.UsageError](err); m == nil || !usage {
		return err
	}
	return study.UsageError{Err: fmt.Errorf("%s, and may need an upgrade for this plan: %w", m.asEarlier(), err)}
}

func (r *rig) earlierWarnings() []report.Warning {
	m := r.firstEarlier()
	if m == nil {
		return nil
	}
	return []report.Warning{{Code: "agent-outdated", Message: fmt.Sprintf(
		"The %s. It does not check for other data before it writes, put the data back between points, or measure "+
			"its own delay, and some of its writes store what is already there. Upgrade it.", m.asEarlier())}}
}
