package study

import (
	"context"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
)

// Samples come often at first, so that a short run is covered, and then seldom enough not to show in it.
const (
	firstSampleGap = 50 * time.Millisecond
	lastSampleGap  = 500 * time.Millisecond
)

// usageWatch samples the servers' own counters beside a run, which never waits for it.
type usageWatch struct {
	stop   context.CancelFunc
	warmup bool

	mutex   sync.Mutex
	pending []timedSample

	previous []target.Sample // the last that was used
}

type timedSample struct {
	asked time.Time
	nodes []target.Sample
}

func watchUsage(ctx context.Context, deployment *target.Deployment, config engine.Config) *usageWatch {
	ctx, stop := context.WithCancel(ctx)
	w := &usageWatch{stop: stop, warmup: config.Warmup > 0}
	start := time.Now().Add(max(0, time.Until(config.StartAt)) + config.Warmup)
	go func() {
		timer := time.NewTimer(time.Until(start))
		defer timer.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-timer.C:
			}
			asked := time.Now()
			if nodes := deployment.Sample(ctx); nodes != nil {
				w.mutex.Lock()
				w.pending = append(w.pending, timedSample{asked, nodes})
				w.mutex.Unlock()
			}
			timer.Reset(min(max(time.Since(start)/8, firstSampleGap), lastSampleGap))
		}
	}()
	return w
}

// during returns the usage that the samples taken since the last call show; nil if there is none.
func (w *usageWatch) during(interval *report.Interval) *report.ServerUsage {
	w.mutex.Lock()
	samples := w.pending
	w.pending = nil
	w.mutex.Unlock()

	var total report.Measurement
	for _, sample := range samples {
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
