package study

import (
	"context"
	"fmt"
	"time"

	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
)

// Samples come often at first, so that a short run is covered, and then seldom enough not to show in it.
const (
	firstSampleGap = 50 * time.Millisecond
	lastSampleGap  = 500 * time.Millisecond
	// mostSamples may wait for their interval. The counters only add up, so a later sample covers for one that is dropped.
	mostSamples = 256
)

// runWatched runs the engine, and gives each interval its nodes' roles. If watch is set it adds the servers' usage,
// and warns of the writes that they count as refused, which a load with noreply does not hear of.
func runWatched(ctx context.Context, config engine.Config, watch bool, emit func(report.Interval)) ([]report.Warning, error) {
	deployment, layout := config.Deployment, config.Deployment.Layout()
	var before []family.Stock
	if watch && config.NoReply {
		before = deployment.Stocks(ctx)
	}
	usage := &usageWatch{warmup: config.Warmup > 0, samples: make(chan timedSample, mostSamples)}
	sampling, stop := context.WithCancel(ctx)
	if watch {
		go usage.sample(sampling, deployment, time.Now().Add(max(0, time.Until(config.StartAt))+config.Warmup))
	}
	var unconfirmed int64
	err := engine.Run(ctx, config, func(interval report.Interval) {
		unconfirmed += interval.Traffic.Unconfirmed
		interval.Server, interval.Nodes = usage.during(&interval), deployment.WithRoles(layout, interval.Nodes)
		emit(interval)
	})
	stop()
	if err != nil || before == nil || unconfirmed == 0 {
		return nil, err
	}
	refused := float64(sumOf(deployment.Stocks(ctx)).RefusedWrites - sumOf(before).RefusedWrites)
	if refused <= failureTolerance*float64(unconfirmed) {
		return nil, nil
	}
	return []report.Warning{{Code: writesRefused, Message: fmt.Sprintf("The server counted %s writes as refused, for lack of memory or as "+
		"too large. With noreply they count as ok, and a refusal is quicker than a write. Leave out --noreply to see them.",
		human.Count(refused))}}, nil
}

// usageWatch samples the servers' own counters beside a run, which never waits for it.
type usageWatch struct {
	warmup   bool
	samples  chan timedSample
	previous []target.Sample // the last that was used
}

type timedSample struct {
	asked time.Time
	nodes []target.Sample
}

func (w *usageWatch) sample(ctx context.Context, deployment *target.Deployment, start time.Time) {
	for wait := time.Until(start); ; wait = min(max(time.Since(start)/8, firstSampleGap), lastSampleGap) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		asked := time.Now()
		if nodes := deployment.Sample(ctx); nodes != nil && len(w.samples) < mostSamples {
			w.samples <- timedSample{asked, nodes}
		}
	}
}

// during returns the usage that the samples taken since the last call show; nil if there is none.
func (w *usageWatch) during(interval *report.Interval) *report.ServerUsage {
	var total report.Measurement
	for range len(w.samples) {
		sample := <-w.samples
		switch {
		case w.warmup && interval.Index == 0 && sample.asked.Before(interval.Start):
			continue
		case w.previous != nil:
			total = total.Then(&report.Measurement{Server: target.Usage(w.previous, sample.nodes)})
		}
		w.previous = sample.nodes
	}
	return total.Server
}
