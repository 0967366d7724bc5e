package viewmodel

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/report"
)

// Workload is what a comparison sends: a preset, a mix, or the two that compare has by default. Empty is the live load's.
const Workload = "workload"

// bothWorkloads gives each protocol something that it can pipeline.
const bothWorkloads = "key-value,collections"

// comparePlan makes the plan of a comparison on all targets.
func (m *Model) comparePlan(values Values) (*plan.Plan, error) {
	workload, base := values[Workload], m.base.WithoutWorkload()
	values = values.with(nil)
	delete(values, Workload)
	switch _, notPreset := plan.FindPreset(workload); {
	case workload == "":
		// Without a mix, compare would add a second workload of its own.
		base = m.base
		if live := valuesOf(m.base.JSON()); live["command"] == "" && live["spaces"] == "" {
			values["mix"] = live["mix"]
		}
	case strings.ReplaceAll(workload, " ", "") == bothWorkloads:
	case workload == "key-value":
		values["mix"] = "get=9,set=1"
	case notPreset == nil:
		values["preset"] = workload
	default:
		values["mix"] = workload
		p, err := m.deriveFrom(base, report.KindCompare, values)
		if bad, ok := errors.AsType[plan.SettingError](err); ok && bad.Setting == "mix" && !strings.ContainsAny(workload, "=,") {
			err = fmt.Errorf("%q is no operation, and no preset: %w", workload, notPreset)
		}
		return p, err
	}
	return m.deriveFrom(base, report.KindCompare, values)
}

// firstWorkload is both where there are servers of several kinds to show, unless the user has said what to send.
func (m *Model) firstWorkload() string {
	if m.base.NamesWorkload() || len(m.base.GivenTargets()) == 1 {
		return ""
	}
	if _, err := m.comparePlan(Values{Workload: bothWorkloads}); err != nil {
		return ""
	}
	return bothWorkloads
}
