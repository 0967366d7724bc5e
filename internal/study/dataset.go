package study

import (
	"context"
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/replay"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// dataset is the keys of one workload on one site.
type dataset struct {
	generator *workload.Generator // nil for a trace
	needs     workload.Needs
	writer    drivers.Driver // the last to send load; nil while the site is untouched
	filled    bool
	warnings  []report.Warning // about the prefill; they hold for every later run
}

// traffic is a workload or a trace, opened for one use.
type traffic struct {
	workload.Load
	data    *dataset
	needs   workload.Needs
	prefill func() workload.Task
	verify  bool
	trace   *replay.Replay
}

func (t *traffic) close() {
	if t.trace != nil {
		_ = t.trace.Close() // it was only read
	}
}

func (l *local) openTraffic(s *site, driver drivers.Driver, index int) (*traffic, error) {
	if s.datasets[index] == nil {
		s.datasets[index] = &dataset{}
	}
	data := s.datasets[index]

	if l.plan.Trace != nil {
		trace, err := replay.Open(*l.plan.Trace)
		if err != nil {
			return nil, UsageError{err}
		}
		trace.Fit(driver, l.driverOptions(s), s.found.Cluster)
		if l.plan.Shards > 1 {
			trace.Share(l.plan.Shard, l.plan.Shards)
		}
		data.needs = trace.Needs()
		return &traffic{Load: trace, data: data, needs: data.needs, prefill: trace.Prefill, trace: trace}, nil
	}

	if index < 0 || index >= len(l.plan.Workloads) {
		return nil, fmt.Errorf("the plan has no workload %d", index)
	}
	spec := l.plan.Workloads[index].Spec
	if data.generator == nil {
		generator, err := workload.New(spec)
		if err != nil {
			return nil, UsageError{err}
		}
		data.generator, data.needs = generator, generator.Needs()
	}
	return &traffic{Load: data.generator, data: data, needs: data.needs, prefill: data.generator.Prefill, verify: spec.Verify}, nil
}

// WantsPrefill reports whether the plan has data written before a load with these needs is measured.
func WantsPrefill(p *plan.Plan, needs workload.Needs) bool {
	if p.Prefill != nil {
		return *p.Prefill
	}
	return needs.Reads && p.Trace == nil
}

// needsCounters reports whether a load changes counters by memcached's text protocol, which cannot create them,
// or counts down on a server that stops at 0, where an earlier run may have left them.
func (l *local) needsCounters(s *site, driver drivers.Driver, needs workload.Needs) bool {
	options := l.driverOptions(s)
	return l.plan.Prefill == nil && l.plan.Trace == nil &&
		(options.Server != drivers.Redis && slices.Contains(needs.Kinds, workload.Decr) ||
			options.Server == drivers.Memcached && driver.Protocol(options) == drivers.Text && slices.Contains(needs.Kinds, workload.Incr))
}

func (l *local) Prefill(ctx context.Context, p Point, progress func(done, total int64)) error {
	s, driver, err := l.locate(p)
	if err != nil {
		return err
	}
	if data := s.datasets[p.Workload]; s.silent() || data != nil && data.filled {
		return nil
	}
	load, err := l.openTraffic(s, driver, p.Workload)
	if err != nil {
		return err
	}
	defer load.close()
	data := load.data
	wanted := WantsPrefill(l.plan, data.needs) || l.needsCounters(s, driver, data.needs)
	if err := l.refuseEndless(data.generator, wanted); err != nil || !wanted {
		return err
	}

	data.writer = driver
	outcome, err := l.perform(ctx, s, data, load.prefill(), progress)
	if err == nil && load.trace != nil && load.trace.Err() != nil {
		return UsageError{load.trace.Err()}
	}
	if err != nil {
		return fmt.Errorf("prefill of %s: %w", s.found.URL, err)
	}
	switch {
	case outcome.Failed() == 0:
	case outcome.outOfMemory():
		data.warn("the server ran out of memory: " + outcome.String() +
			". Reads will miss and writes may be refused: use fewer --keys or a smaller --value-size")
	case outcome.hopeless():
		return fmt.Errorf("prefill of %s: %s; --prefill=false measures without it", s.found.URL, outcome)
	default:
		data.warn(outcome.String() + ". Reads of those keys will miss")
	}
	data.filled = true
	return nil
}

// refuseEndless keeps a huge key space from being walked key by key, unless the user asked for its prefill.
func (l *local) refuseEndless(g *workload.Generator, prefills bool) error {
	const most = 1 << 32 // over an hour at a million commands a second
	switch {
	case g == nil || l.plan.Prefill != nil && *l.plan.Prefill:
	case prefills && g.Prefill().Operations > most:
		return UsageError{fmt.Errorf("the prefill would write %s in %d commands: use fewer --keys, --prefill=false to "+
			"measure without it, or --prefill if it is meant", human.Bytes(g.Prefill().Bytes), g.Prefill().Operations)}
	case l.plan.Cleanup && g.Cleanup().Operations > most:
		return UsageError{fmt.Errorf("--cleanup would delete %d keys by name, written or not: use fewer --keys, "+
			"or a --ttl in its place", g.Cleanup().Operations)}
	}
	return nil
}

func (d *dataset) warn(what string) {
	d.warnings = append(d.warnings, report.Warning{Code: "prefill-incomplete", Message: "In the prefill, " + what + "."})
}

// cleanUp deletes the keys of each workload that was sent to the site.
func (l *local) cleanUp(ctx context.Context, s *site, progress func(done, total int64)) error {
	for index := range l.plan.Workloads {
		data := s.datasets[index]
		if data == nil || data.writer == nil || data.generator == nil {
			continue
		}
		outcome, err := l.perform(ctx, s, data, data.generator.Cleanup(), progress)
		if err == nil {
			err = outcome.err()
		}
		if err != nil {
			return fmt.Errorf("cleanup of %s left keys behind: %w", s.found.URL, err)
		}
	}
	return nil
}
