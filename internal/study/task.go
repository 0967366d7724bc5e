package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// A task is unmeasured work: prefill, cleanup, and setting and reading counters.
const (
	taskConnections = 4
	taskDepth       = 256
	taskBytes       = 8 << 20 // in flight, unless one operation is larger
	taskInterval    = 200 * time.Millisecond
	// taskTimeout is the least time that a reply may take: the plan's own suits a shallower pipeline.
	taskTimeout = 5 * time.Second
	// A task is given up when over one in taskTolerance of its commands fail, and taskLeastFailures have.
	taskTolerance     = 10
	taskLeastFailures = 1000
)

// perform sends this shard's share of a task. Commands that fail are in the outcome, not the error.
func (l *local) perform(ctx context.Context, s *site, data *dataset, task workload.Task, progress func(done, total int64)) (taskOutcome, error) {
	var outcome taskOutcome
	if task.Operations == 0 {
		return outcome, nil
	}
	config := l.taskConfig(ctx, s, data)
	config.Load = task.Load
	total := max(1, task.Operations/int64(max(1, l.plan.Shards)))

	running, giveUp := context.WithCancel(ctx)
	defer giveUp()
	var silence time.Duration
	var stalled bool
	err := engine.Run(running, config, func(interval report.Interval) {
		outcome.Measurement = outcome.Then(&interval.Measurement)
		if progress != nil {
			progress(min(outcome.OK+outcome.Failed(), total), total)
		}
		silence += seconds(interval.Seconds)
		if interval.OK+interval.Errors > 0 {
			silence = 0
		}
		if running.Err() == nil && !interval.Last {
			stalled = silence > config.Timeout
			if stalled || outcome.Failed() >= taskLeastFailures && outcome.tooManyFailed() {
				giveUp()
			}
		}
	})
	if err == nil && stalled {
		err = fmt.Errorf("no reply for %s, after %d of %d commands", config.Timeout, outcome.OK, total)
	}
	return outcome, cmp.Or(ctx.Err(), err)
}

// performAll is perform for a task of which no command may fail.
func (l *local) performAll(ctx context.Context, s *site, data *dataset, task workload.Task, progress func(done, total int64)) (taskOutcome, error) {
	outcome, err := l.perform(ctx, s, data, task, progress)
	return outcome, cmp.Or(err, outcome.err())
}

func (l *local) taskConfig(ctx context.Context, s *site, data *dataset) engine.Config {
	driver := s.taskDriver(ctx, data)
	inFlight := max(1, taskBytes/max(1, data.needs.LargestOp))
	connections := min(taskConnections, slices.Max(l.plan.Connections), inFlight)
	return engine.Config{
		Deployment: s.deployment, Driver: driver,
		Connections: connections, Threads: l.plan.Threads, Depth: depthFor(driver, min(taskDepth, inFlight/connections)),
		Timeout: max(l.plan.Timeout, taskTimeout), Seed: l.plan.Seed,
		Shard: l.plan.Shard, Shards: l.plan.Shards, Portable: l.plan.Portable, Interval: taskInterval,
	}
}

// taskDriver finds a driver that pipelines. The measured one comes first, since a proxy may speak no other.
func (s *site) taskDriver(ctx context.Context, data *dataset) drivers.Driver {
	options := s.deployment.DriverOptions()
	needs := data.needs
	needs.Kinds = slices.Concat(needs.Kinds, []workload.Kind{workload.Get, workload.Set, workload.Delete})
	needs.SpansSlots = ""
	for _, driver := range slices.Concat([]drivers.Driver{data.writer, drivers.Default(options.Server)}, drivers.All()) {
		if driver.Info().MaxDepth != 1 && s.accepts(ctx, driver, needs, options) == nil {
			return driver
		}
	}
	return data.writer
}

// depthFor is the nearest to a depth that the driver can go.
func depthFor(driver drivers.Driver, depth int) int {
	if limit := driver.Info().MaxDepth; limit > 0 {
		return min(depth, limit)
	}
	return depth
}

type taskOutcome struct{ report.Measurement }

func (o taskOutcome) tooManyFailed() bool { return o.Failed()*taskTolerance > o.OK+o.Failed() }

func (o taskOutcome) outOfMemory() bool {
	return slices.ContainsFunc(o.ErrorCauses, func(cause report.Cause) bool {
		return strings.Contains(cause.Text, "OOM") || strings.Contains(strings.ToLower(cause.Text), "out of memory")
	})
}

func (o taskOutcome) String() string {
	text := fmt.Sprintf("%d of %d commands failed", o.Failed(), o.OK+o.Failed())
	if len(o.ErrorCauses) > 0 {
		text += " (" + human.Printable(o.ErrorCauses[0].Text) + ")"
	}
	return text
}

// err is for tasks that must succeed in full.
func (o taskOutcome) err() error {
	if o.Failed() == 0 {
		return nil
	}
	return errors.New(o.String())
}
