package study

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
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
	keySets   []*workload.KeySet

	inspected bool
	survey    *survey // nil if there was no need to look
	mayFill   bool    // the inspection has allowed a prefill
	skipFill  bool    // it has ruled one out
	shared    bool    // the load runs on keys that pipegauge did not write

	filled    bool
	filledAt  time.Time
	unfilled  *family.Memory // the servers' reading before the data was written, if it was weighed
	lastPoint time.Duration  // how long it took; 0 while no load has run on the data as it was prepared

	// These hold for every later run.
	record   report.Prefill
	warnings []report.Warning
	notes    []string
}

// openLoad is the workload or trace of a point, opened for one use.
type openLoad struct {
	workload.Load
	site    *site
	driver  drivers.Driver
	data    *dataset
	prefill func() workload.Task
	verify  bool
	trace   *replay.Replay
}

func (o *openLoad) close() {
	if o.trace != nil {
		_ = o.trace.Close() // it was only read
	}
}

func (l *local) open(p Point) (*openLoad, error) {
	s, driver, err := l.locate(p)
	if err != nil {
		return nil, err
	}
	index := p.Workload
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
		if s.databases {
			trace.KeepDatabases()
		}
		if l.plan.Shards > 1 {
			trace.Share(l.plan.Shard, l.plan.Shards)
		}
		data.needs = trace.Needs()
		return &openLoad{Load: trace, site: s, driver: driver, data: data, prefill: trace.Prefill, trace: trace}, nil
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
		data.generator, data.needs, data.keySets = generator, generator.Needs(), generator.KeySets()
	}
	return &openLoad{Load: data.generator, site: s, driver: driver, data: data, prefill: data.generator.Prefill, verify: spec.Verify}, nil
}

// WantsPrefill reports whether the plan has data written before a load with these needs is measured.
func WantsPrefill(p *plan.Plan, needs workload.Needs) bool {
	if p.Prefill != nil {
		return *p.Prefill
	}
	return needs.Reads && p.Trace == nil
}

// needsCounters reports whether a load changes counters by a protocol that cannot create them,
// or counts down on a server that stops at 0, where an earlier run may have left them.
func (l *local) needsCounters(s *site, driver drivers.Driver, needs workload.Needs) bool {
	f := s.family()
	return l.plan.Prefill == nil && l.plan.Trace == nil &&
		(f.UnsignedCounters && slices.Contains(needs.Kinds, workload.Decr) ||
			f.NoCreateOnIncr != "" && driver.Protocol(l.driverOptions(s)) == f.NoCreateOnIncr && slices.Contains(needs.Kinds, workload.Incr))
}

func (l *local) Prefill(ctx context.Context, p Point, progress func(done, total int64)) error {
	s, driver, err := l.locate(p)
	if err != nil {
		return err
	}
	if p.SetupStep > 0 {
		return l.setUp(ctx, s, driver, p, progress)
	}
	if data := s.datasets[p.Workload]; data != nil && data.filled && !p.Fresh {
		return nil
	}
	load, err := l.open(p)
	if err != nil {
		return err
	}
	defer load.close()
	data := load.data
	if _, err := l.inspect(ctx, load, nil); err != nil || s.silent() {
		return err
	}
	if err := l.clearFills(ctx, s, driver, data, progress); err != nil {
		return err
	}
	if p.Fresh {
		if err := l.restore(ctx, s, load, p, progress); err != nil {
			return err
		}
	}
	if data.filled || !data.mayFill {
		return nil
	}
	data.writer = driver
	err = l.fill(ctx, s, load, progress)
	data.filled = err == nil
	return err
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

// noteLoad records that a point which began at the given time has ended.
func (d *dataset) noteLoad(began time.Time) { d.lastPoint = max(1, time.Since(began)) }

func (d *dataset) findings() Findings {
	return Findings{Warnings: slices.Clone(d.warnings), Notes: slices.Clone(d.notes), Prefill: new(d.record), Drift: d.drift()}
}

// cleanUp deletes the keys of each workload that was sent to the site.
func (l *local) cleanUp(ctx context.Context, s *site, progress func(done, total int64)) error {
	for index := range l.plan.Workloads {
		data := s.datasets[index]
		if data == nil || data.writer == nil || data.generator == nil {
			continue
		}
		if err := l.checkBeforeCleanup(ctx, s, data); err != nil {
			return fmt.Errorf("cleanup of %s deleted nothing: %w", s.found.URL, err)
		}
		if _, err := l.performAll(ctx, s, data, data.generator.Cleanup(), progress); err != nil {
			return fmt.Errorf("cleanup of %s left keys behind: %w", s.found.URL, err)
		}
	}
	return nil
}
