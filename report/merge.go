package report

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
)

// ErrShards means that results are not each shard of one run, exactly once.
var ErrShards = errors.New("the shards do not make up one run")

// Merge adds up the shards of a run, exactly, with a row of [Measurement.Agents] for each. It returns
// [ErrShards] for duplicate, missing or mismatched shards unless forced; the sum then names the faults
// and is not complete, and copies of one result count once. The sum has the shards' warnings, but no
// answer and no thresholds: those are for the caller to draw from the new figures.
func Merge(shards []*Result, force bool) (*Result, error) {
	if len(shards) == 0 {
		return nil, errors.New("there is nothing to merge")
	}
	for _, shard := range shards {
		if shard.Kind != KindRun {
			return nil, fmt.Errorf("only results of run can be merged, and this is one of %s", human.Printable(string(shard.Kind)))
		}
	}
	shards = slices.SortedStableFunc(slices.Values(shards), func(a, b *Result) int {
		return cmp.Or(cmp.Compare(a.share().Index, b.share().Index), a.Started.Compare(b.Started))
	})
	problems := slices.Concat(coverageFaults(shards), mismatches(shards))
	if len(problems) > 0 && !force {
		return nil, fmt.Errorf("%w: %s", ErrShards, human.Printable(strings.Join(problems, "; ")))
	}
	shards = slices.CompactFunc(shards, func(a, b *Result) bool {
		return a.share() == b.share() && a.Machine == b.Machine && a.Started.Equal(b.Started)
	})

	total := *shards[0]
	total.Shard, total.Answer, total.Thresholds, total.Runs, total.Notes = nil, "", nil, nil, nil
	total.Plan, total.Prefills = withoutShard(total.Plan), nil
	var commands []string
	for n, name := range shardNames(shards) {
		shard := shards[n]
		if !shard.Complete {
			problems = append(problems, join(": ", name+" is incomplete", shard.Problem))
		}
		if shard.Started.Before(total.Started) {
			total.Started = shard.Started
		}
		commands, total.Notes = append(commands, shard.Command), append(total.Notes, shard.Notes...)
		total.Prefills = addPrefills(total.Prefills, shard.Prefills)
		for i, run := range shard.Runs {
			run.Agents = []Part{{Name: name, Counts: run.Counts, Histogram: run.Histograms.Latency}}
			if i == len(total.Runs) {
				run.Measurement = run.Beside(&Measurement{})
				total.Runs = append(total.Runs, run)
			} else {
				total.Runs[i].addShard(&run)
			}
		}
	}
	for i := range total.Runs {
		total.Runs[i].Warnings = append(slices.Clip(total.Runs[i].Warnings), overlapWarnings(shards, i)...)
	}
	total.Command, total.Notes = join("\n", commands...), unique(total.Notes)
	total.Complete, total.Problem = len(problems) == 0, strings.Join(problems, "; ")
	return &total, nil
}

// share is zero for a result that is not a shard.
func (r *Result) share() Shard { return *cmp.Or(r.Shard, &Shard{}) }

func (r *Result) shardName() string {
	if r.Shard == nil {
		return "a whole run"
	}
	return fmt.Sprintf("shard %d/%d", r.Shard.Index, r.Shard.Count)
}

// shardNames are distinct, since parts of one name would be added together.
func shardNames(shards []*Result) []string {
	var names []string
	for i, shard := range shards {
		name := join(" on ", shard.shardName(), shard.Machine.Host)
		if slices.Contains(names, name) {
			name += fmt.Sprintf(" (%d)", i+1)
		}
		names = append(names, name)
	}
	return names
}

// coverageFaults takes shards in order of index.
func coverageFaults(shards []*Result) []string {
	var faults []string
	count, next := shards[len(shards)-1].share().Count, 1
	missingBefore := func(index int) {
		switch {
		case index == next+1:
			faults = append(faults, fmt.Sprintf("shard %d/%d is missing", next, count))
		case index > next:
			faults = append(faults, fmt.Sprintf("shards %d to %d of %d are missing", next, index-1, count))
		}
	}
	for _, shard := range shards {
		switch share := shard.share(); {
		case shard.Shard == nil:
			faults = append(faults, "a result was made without --shard")
		case share.Count != count || share.Index < 1 || share.Index > count:
			faults = append(faults, fmt.Sprintf("%s is not one of %d", shard.shardName(), count))
		case share.Index < next:
			faults = append(faults, shard.shardName()+" is given more than once")
		default:
			missingBefore(share.Index)
			next = share.Index + 1
		}
	}
	missingBefore(count + 1)
	return unique(faults)
}

func mismatches(shards []*Result) []string {
	var faults []string
	first := shards[0]
	for _, shard := range shards[1:] {
		differences := planDifferences(first, shard, "threads", "shard")
		for i := range min(len(first.Runs), len(shard.Runs)) {
			a, b := &first.Runs[i], &shard.Runs[i]
			if len(differences) == 0 && (a.Driver != b.Driver || a.Depth != b.Depth || a.Workload != b.Workload) {
				differences = append(differences, fmt.Sprintf("%s (%s) against %s (%s)", a.load(), a.Workload, b.load(), b.Workload))
			}
		}
		if len(shard.Runs) != len(first.Runs) && shard.Complete && first.Complete {
			differences = append(differences, fmt.Sprintf("%s against %d", human.Plural(len(first.Runs), "run"), len(shard.Runs)))
		}
		if len(differences) > 0 {
			faults = append(faults, fmt.Sprintf("%s and %s differ: %s", first.shardName(), shard.shardName(), strings.Join(differences, ", ")))
		}
	}
	return faults
}

// planDifferences lists the settings that differ, but for those ignored and those that change no figure.
func planDifferences(a, b *Result, ignored ...string) []string {
	ignored = append(ignored, "label", "start-at", "threshold", "thresholds", "password-file", "password-env",
		"sentinel-password-file", "sentinel-password-env", "address-map")
	before, after := a.settings(), b.settings()
	keys := slices.Concat(slices.Collect(maps.Keys(before)), slices.Collect(maps.Keys(after)))
	slices.Sort(keys)
	var differences []string
	for _, key := range slices.Compact(keys) {
		if before[key] != after[key] && !slices.Contains(ignored, key) {
			differences = append(differences, fmt.Sprintf("%s %s against %s", key, cmp.Or(before[key], "unset"), cmp.Or(after[key], "unset")))
		}
	}
	if a.Seed != b.Seed && before["seed"] == after["seed"] {
		differences = append(differences, fmt.Sprintf("seed %d against %d", a.Seed, b.Seed))
	}
	return differences
}

func withoutShard(plan json.RawMessage) json.RawMessage {
	var settings map[string]json.RawMessage
	if json.Unmarshal(plan, &settings) != nil {
		return plan
	}
	delete(settings, "shard")
	if whole, err := json.Marshal(settings); err == nil {
		return whole
	}
	return plan
}

func (r *Run) addShard(o *Run) {
	r.Series = seriesBeside(r, o)
	r.Intervals = max(r.Intervals, o.Intervals)
	r.Measurement = r.Beside(&o.Measurement)
	r.Connections += o.Connections
	r.Rate = combine(r.Rate, o.Rate, sum)
	if r.RTTBound = combine(r.RTTBound, o.RTTBound, sum); r.RTTBound != nil && *r.RTTBound > 0 {
		r.RTT = new(1e6 * float64(r.Connections) / *r.RTTBound)
	}
	r.Partial = r.Partial || o.Partial
	if o.Started.Before(r.Started) {
		r.Started = o.Started
	}
	r.Warnings = unique(slices.Concat(r.Warnings, o.Warnings))
	r.Verification = r.Verification.plus(o.Verification)
}

func (v *Verification) plus(o *Verification) *Verification {
	if v == nil || o == nil {
		return cmp.Or(v, o)
	}
	return &Verification{
		Passed: v.Passed && o.Passed, Summary: v.Summary + " Next shard: " + o.Summary,
		Checked: v.Checked + o.Checked, Corrupt: v.Corrupt + o.Corrupt, Vanished: v.Vanished + o.Vanished,
		Examples: slices.Concat(v.Examples, o.Examples), Counters: v.Counters + o.Counters,
		Acknowledged: v.Acknowledged + o.Acknowledged, Sum: v.Sum + o.Sum, InDoubt: v.InDoubt + o.InDoubt,
		CountersWrong: v.CountersWrong + o.CountersWrong, CountersEvicted: v.CountersEvicted + o.CountersEvicted,
	}
}

// overlapWarnings warns of shards that did not load the server at the same time.
func overlapWarnings(shards []*Result, index int) []Warning {
	var starts []time.Time
	longest := 0.0
	for _, shard := range shards {
		if run := element(shard.Runs, index); run != nil {
			starts, longest = append(starts, run.Started), max(longest, run.Seconds)
		}
	}
	apart := slices.MaxFunc(starts, time.Time.Compare).Sub(slices.MinFunc(starts, time.Time.Compare))
	if apart.Seconds() <= longest/10 {
		return nil
	}
	return []Warning{{Code: "shards-apart", Message: fmt.Sprintf(
		"By their clocks the shards started up to %s apart, in a run of %s. The counts are exact, but the server "+
			"may never have carried the summed throughput. Give all shards the same --start-at.", human.Time(apart), seconds(longest))}}
}
