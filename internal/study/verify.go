package study

import (
	"cmp"
	"context"
	"fmt"

	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// verifier is --verify for one measurement.
type verifier struct {
	rig       *local
	site      *site
	data      *dataset
	unchecked string // why the counters cannot be checked
}

func (l *local) beginVerify(ctx context.Context, s *site, data *dataset) (*verifier, error) {
	v := &verifier{rig: l, site: s, data: data}
	outcome, err := l.perform(ctx, s, data, data.generator.ResetCounters(), nil)
	if err != nil {
		return nil, fmt.Errorf("set the counters for --verify: %w", err)
	}
	if err := outcome.err(); err != nil {
		v.unchecked = "in setting them, " + err.Error()
	}
	return v, nil
}

func (v *verifier) finish(ctx context.Context, findings *Findings) {
	if read := v.data.generator.ReadCounters(); v.unchecked == "" && read.Operations > 0 {
		if ctx.Err() != nil {
			v.unchecked = "the run was interrupted"
		} else if err := v.readCounters(ctx, read); err != nil {
			v.unchecked = "in reading them back, " + err.Error()
		}
	}
	if ctx.Err() == nil {
		if usage := target.Usage(v.site.opened, v.site.deployment.Sample(ctx)); usage != nil {
			findings.Evictions = usage.Evictions
		}
	}
	findings.Verification = verification(v.data.generator.Audit(), v.unchecked, findings.Evictions)
}

func (v *verifier) readCounters(ctx context.Context, read workload.Task) error {
	from := *v.site
	if access := v.rig.plan.Access; access.ReadFromReplicas || access.ReadTargets != nil {
		// A replica may not have the last increments yet.
		access.ReadFromReplicas, access.ReadTargets = false, nil
		primaries, err := target.Open(ctx, from.target, access)
		if err != nil {
			return err
		}
		defer primaries.Close()
		from.deployment = primaries
	}
	_, err := v.rig.performAll(ctx, &from, v.data, read, nil)
	return err
}

// verification words an audit. Evictions is the server's own count since before the prefill, if it tells.
func verification(found workload.Audit, unchecked string, evictions *int64) *report.Verification {
	v := &report.Verification{Checked: found.Checked, Corrupt: found.Corrupt, Vanished: found.Vanished, Examples: found.Examples}
	if unchecked == "" {
		v.Counters, v.Acknowledged, v.Sum, v.InDoubt = found.Counters, found.Acknowledged, found.Sum, found.InDoubt
		v.CountersWrong, v.CountersEvicted = found.CountersWrong, found.CountersEvicted
	}
	v.Passed = v.Corrupt == 0 && v.CountersWrong == 0

	var text prose
	switch {
	case v.Corrupt > 0:
		text.say("%d of %d values read did not belong to their keys.", v.Corrupt, v.Checked)
	case v.Checked > 0:
		text.say("All %d values read belonged to their keys.", v.Checked)
	}
	switch {
	case unchecked != "":
		text.say("The counters were not checked: %s.", unchecked)
	case v.CountersWrong > 0:
		text.say("%d of %d counters are wrong: they sum to %d, but %d was acknowledged.", v.CountersWrong, v.Counters, v.Sum, v.Acknowledged)
	case v.Counters > 0 && v.Sum == v.Acknowledged:
		text.say("The %d counters sum to %d, exactly as acknowledged.", v.Counters, v.Sum)
	case v.Counters > 0:
		text.say("The %d counters sum to %d against %d acknowledged; %d changes in doubt and %d counters gone account for the difference.",
			v.Counters, v.Sum, v.Acknowledged, v.InDoubt, v.CountersEvicted)
	}
	if v.Vanished+v.CountersEvicted > 0 {
		gone := fmt.Sprintf("%d reads missed keys that had been written", v.Vanished+v.CountersEvicted)
		switch {
		case evictions == nil:
			text.say("%s, which is what eviction looks like; the server does not say whether it evicted.", gone)
		case *evictions > 0:
			text.say("%s: the server evicted %d items, so that is eviction, not corruption.", gone, *evictions)
		default:
			text.say("%s, yet the server reports no eviction: look for a restart, a failover or another client.", gone)
		}
	}
	if len(text) == 0 {
		text.say("Nothing was checked: the run read no value and changed no counter.")
	}
	v.Summary = text.String()
	return v
}

// SumFindings joins what the rigs of all shards found in one measurement.
func SumFindings(shards []Findings) Findings {
	var total Findings
	var found workload.Audit
	verified := false
	for _, shard := range shards {
		total.Notes, total.StolenSeconds = appendNew(total.Notes, shard.Notes...), max(total.StolenSeconds, shard.StolenSeconds)
		for _, warning := range shard.Warnings {
			addWarning(&total.Warnings, warning.Code, warning.Message)
		}
		if total.Prefill == nil {
			total.Prefill, total.Drift = shard.Prefill, shard.Drift
		} else if shard.Prefill != nil {
			total.Prefill = new(total.Prefill.Beside(*shard.Prefill))
		}
		v := shard.Verification
		if v == nil {
			continue
		}
		verified = true
		total.Evictions = cmp.Or(total.Evictions, shard.Evictions) // all asked the same servers
		found.Checked += v.Checked
		found.Corrupt += v.Corrupt
		found.Vanished += v.Vanished
		if found.Examples == nil {
			found.Examples = v.Examples
		}
	}
	switch {
	case verified && len(shards) == 1: // only a lone rig checks counters
		total.Verification = shards[0].Verification
	case verified:
		total.Verification = verification(found, "", total.Evictions)
	}
	return total
}
