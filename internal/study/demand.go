package study

import (
	"context"
	"math"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/replay"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	// Requests are encoded, to learn their sizes, up to these limits.
	mostEncoded      = 5000
	mostEncodedBytes = 64 << 20
	// unaskedCurve is how long a trace may take to read for a curve that nothing is sized by.
	unaskedCurve = 2 * time.Second
)

// demand is what a workload asks of memory and the network, as far as that can be known before it runs.
type demand struct {
	sizing   report.Sizing
	requests map[string]requestSize // by row
}

// requestSize sums some requests of one row.
type requestSize struct{ count, bytes, written float64 }

// demandOf reads the plan's workload or trace. Until a key is weighed, its size is an estimate.
func (e *experiment) demandOf(ctx context.Context) (*demand, error) {
	driver, err := drivers.Lookup(e.base.Driver)
	if err != nil {
		return nil, UsageError{err}
	}
	target := e.targets[e.base.Target]
	options := drivers.Options{Server: drivers.Server(target.Server), RESP3: e.plan.Access.RESP3, NoReply: e.plan.NoReply}
	d := &demand{}
	d.sizing.Requirements = e.plan.Sizing
	if e.plan.Trace == nil {
		g, err := workload.New(e.plan.Workloads[e.base.Workload].Spec)
		if err != nil {
			return nil, UsageError{err}
		}
		d.describeKeys(g)
		d.encode(g, driver, options)
		return d, nil
	}

	trace, err := replay.Open(*e.plan.Trace)
	if err != nil {
		return nil, UsageError{err}
	}
	defer trace.Close()
	trace.Fit(driver, options, target.Cluster)
	e.progress("connect", "reading the trace for its hit ratio", 0)
	if err := d.describeTrace(ctx, trace); err != nil {
		return nil, err
	}
	d.encode(trace, driver, options)
	return d, nil
}

func (d *demand) describeKeys(g *workload.Generator) {
	var all workload.Volume
	for _, u := range g.KeyUses() {
		d.sizing.KeyUses = append(d.sizing.KeyUses, report.KeyUse{
			Keys: u.Keys, Bytes: u.Bytes, Reads: u.Reads, Writes: u.Writes, Deletes: u.Deletes, Misses: u.Misses,
			Shape: string(u.Dist.Shape), Exponent: u.Dist.Exponent, Deviation: u.Dist.Deviation, HotKeys: u.Dist.HotKeys, HotTraffic: u.Dist.HotTraffic,
		})
		all = all.Plus(workload.Volume{Keys: float64(u.Keys), Bytes: float64(u.Keys) * u.Bytes})
	}
	for _, k := range g.KeySets() {
		all.Elements += k.Volume(1, true).Elements
	}
	d.sizing.HitCurve = modelCurve(d.sizing.KeyUses, d.sizing.DataKeys)
	d.estimate(all)
}

func (d *demand) describeTrace(ctx context.Context, trace *replay.Replay) error {
	reading := ctx
	if s := &d.sizing; s.WantHitRatio == 0 && s.NodeMemory == 0 && s.DataKeys == 0 {
		var stop context.CancelFunc
		reading, stop = context.WithTimeout(ctx, unaskedCurve)
		defer stop()
	}
	curve, err := trace.Curve(reading)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil && reading != ctx: // too long, or with a fault that the trials may never reach
		return nil
	case err != nil:
		return UsageError{err}
	}
	d.sizing.HitCurve = hitPoints(curve)
	d.estimate(workload.Volume{Keys: curve.Full().Keys, Bytes: curve.Full().Bytes})
	return nil
}

func (d *demand) estimate(all workload.Volume) {
	if d.sizing.SampleKeys = int64(math.Round(all.Keys)); all.Keys > 0 {
		d.weighed(&Weight{memoryFor(all) / all.Keys, report.FromEstimate})
	}
}

func (d *demand) weighed(w *Weight) {
	if w != nil {
		d.sizing.BytesPerKey, d.sizing.BytesPerKeyFrom = new(w.BytesPerKey), w.From
	}
}

// encode notes the sizes of a load's first requests.
func (d *demand) encode(load workload.Load, driver drivers.Driver, options drivers.Options) {
	d.requests = map[string]requestSize{}
	source, codec := load.Source(0, 1, false), driver.NewCodec(options)
	var wire []byte
	var op workload.Op
	for n, bytes := 0, 0; n < mostEncoded && bytes < mostEncodedBytes && source.Next(&op); n++ {
		wire = codec.Encode(wire[:0], []drivers.Command{{Op: op}})
		row := d.requests[load.RowName(op.Row)]
		if row.count, row.bytes = row.count+1, row.bytes+float64(len(wire)); !op.ReadOnly() {
			row.written += float64(len(wire))
		}
		d.requests[load.RowName(op.Row)], bytes = row, bytes+len(wire)
	}
}

// writeShare is the share of a run's request bytes that were writes, and so would go on to a replica.
// A row that was never drawn follows from a reply, as a set after a miss does, and is given the bytes left over.
func (d *demand) writeShare(run *report.Run) *float64 {
	var all, written float64
	undrawn := false
	for _, part := range run.Operations {
		if row := d.requests[part.Name]; row.count > 0 {
			all, written = all+float64(part.Issued)*row.bytes/row.count, written+float64(part.Issued)*row.written/row.count
		} else if part.Issued > 0 {
			undrawn = true
		}
	}
	if rest := float64(run.Traffic.BytesSent) - all; undrawn && rest > 0 {
		all, written = all+rest, written+rest
	}
	if all == 0 {
		return nil
	}
	return new(written / all)
}
