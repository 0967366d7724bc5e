package study

import (
	"context"
	"slices"

	"github.com/pipegauge/pipegauge/report"
)

// dataKey names the data of one workload on one target.
type dataKey struct{ target, workload int }

func dataOf(p Point) dataKey { return dataKey{p.Target, p.Workload} }

// dataRecords is what a session has learned of the data that its points ran on.
type dataRecords struct {
	inspected []Point // target, workload and driver
	drifts    map[dataKey]Drift
	prefills  []report.Prefill
}

// inspect has the rig look at a point's data before anything is written, once, and passes on what it has to say.
func (s *Session) inspect(ctx context.Context, p Point) error {
	load := Point{Target: p.Target, Workload: p.Workload, Driver: p.Driver}
	if slices.Contains(s.inspected, load) {
		return nil
	}
	notices, err := s.rig.Inspect(ctx, p, s.countProgress("connect", "looking at %s of %s keys"))
	if err != nil {
		return err
	}
	s.inspected = append(s.inspected, load)
	for _, notice := range notices {
		if s.observer.Notice != nil {
			s.observer.Notice(notice)
		}
	}
	return nil
}

// recordData keeps what the findings of a run say of its data.
func (s *Session) recordData(p Point, run *report.Run, findings Findings) {
	if findings.Prefill == nil {
		return
	}
	s.drifts[dataOf(p)] = findings.Drift
	prefill := *findings.Prefill
	prefill.Target, prefill.Workload = run.Target, run.Workload
	if i := slices.IndexFunc(s.prefills, func(o report.Prefill) bool { return o.Target == run.Target && o.Workload == run.Workload }); i >= 0 {
		s.prefills[i] = prefill
	} else {
		s.prefills = append(s.prefills, prefill)
	}
}
