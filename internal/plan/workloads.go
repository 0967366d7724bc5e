package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// stock holds the defaults of a workload that compare runs when none is asked for.
type stock struct{ mix, keys string }

var stocks = []stock{{}, {
	// Only what ARCUS can pipe, with as many deletes as inserts.
	mix: "list-insert=2,list-delete=2,set-insert=2,set-delete=2,set-exist=2,map-insert=2,map-update=1,map-delete=2," +
		"btree-insert=2,btree-update=1,btree-delete=2",
	keys: "100",
}}

func (r *resolver) makeWorkloads(s *Scenario) error {
	r.spec.Seed, r.spec.Duration = r.Seed, r.loadTime()
	r.spec.OwnExact = r.Prefill != nil && *r.Prefill
	switch {
	case r.Trace != nil && s.spaces != nil:
		return fmt.Errorf("%s: spaces: %s", s.spaces[0].where, notWithTrace(r))
	case r.Trace != nil:
		return r.applyAll(true, r.resolved.values) // to take the setup, and refuse the rest
	case s.spaces != nil:
		var err error
		r.resolved.spaces, err = r.addWorkload(s.inheritedSpaces())
		return err
	}
	wanted := stocks[:1]
	if r.Kind == report.KindCompare && !s.values.has("mix", "command", "key-range") {
		wanted, r.workloadName = stocks, ""
	}
	var common values
	for _, r.stock = range wanted {
		used, err := r.addWorkload([]space{{values: s.values}})
		if err != nil {
			return err
		}
		if common == nil {
			common = used[0].values
		}
		// What differs between the stock workloads is left to differ again when the scenario is read back.
		maps.DeleteFunc(common, func(name string, v value) bool { return !slices.Equal(v.texts, used[0].values[name].texts) })
	}
	delete(common, "weight")
	maps.Copy(r.resolved.values, common)
	return nil
}

// loadTime is about how long the load runs after its prefill; 0 if that cannot be told.
func (r *resolver) loadTime() time.Duration {
	point := r.Duration
	if r.Schedule != nil {
		point = r.Schedule.Duration()
	}
	if point == 0 {
		return 0
	}
	// Capacity's search and compare's choice of drivers are not known yet.
	points := map[report.Kind]int{report.KindCapacity: 20, report.KindCompare: 8}[r.Kind]
	total := float64(point+r.Warmup) * float64(max(1, points)*len(r.Depths)*len(r.Connections)*r.Repeat)
	return time.Duration(min(total, float64(maxTTL)))
}

// inheritedSpaces returns the spaces with what they inherit. A prefix is inherited with the space's name added.
func (s *Scenario) inheritedSpaces() []space {
	prefix := DefaultPrefix
	if s.values.has("key-prefix") {
		prefix = s.values.text("key-prefix")
	}
	var spaces []space
	for _, own := range s.spaces {
		named := values{"key-prefix": {texts: []string{prefix + own.name + ":"}}}
		own.values = s.values.with(named).with(own.values)
		spaces = append(spaces, own)
	}
	return spaces
}

// addWorkload adds the workload that the spaces make up, and returns them with their defaults.
func (r *resolver) addWorkload(spaces []space) ([]space, error) {
	spec := r.spec
	var used []space
	for _, own := range spaces {
		inForce := values{}
		r.given, r.space = own.values, workload.SpaceSpec{Name: own.name, HitRatio: -1}
		if err := r.applyAll(true, inForce); err != nil {
			return nil, err
		}
		spec.Spaces, used = append(spec.Spaces, r.space), append(used, space{name: own.name, values: inForce})
	}
	if _, err := workload.New(spec); err != nil {
		return nil, blame(spaces, err)
	}
	w := Workload{Name: cmp.Or(r.workloadName, describe(spec.Spaces)), Spec: spec}
	if r.Shards > 1 && w.VerifiesCounters() {
		return nil, errors.New("--verify cannot add up counters that other shards change too: leave out --shard, or incr and decr")
	}
	r.Workloads = append(r.Workloads, w)
	return used, nil
}

// blame puts the flag or line before a refusal by package workload, if the user gave a setting that it names.
func blame(spaces []space, err error) error {
	if refusal, ok := errors.AsType[*workload.SpecError](err); ok {
		for _, name := range refusal.Settings {
			if v := spaces[refusal.Space].values[name]; v.layer != fromDefault {
				return v.invalid(lookup(name), v.texts[min(refusal.Item, len(v.texts)-1)], err)
			}
		}
	}
	return err
}

// VerifiesCounters reports whether counters are added up afterwards, which takes a single sender.
func (w Workload) VerifiesCounters() bool {
	return w.Spec.Verify && slices.ContainsFunc(w.Spec.Spaces, func(s workload.SpaceSpec) bool { return uses(s, workload.Incr, workload.Decr) })
}

func uses(s workload.SpaceSpec, kinds ...workload.Kind) bool {
	return slices.ContainsFunc(s.Mix, func(share workload.Share) bool { return slices.Contains(kinds, share.Kind) })
}

// describe names a workload by what it works on.
func describe(spaces []workload.SpaceSpec) string {
	names := map[string]bool{}
	for _, s := range spaces {
		for _, share := range s.Mix {
			if share.Kind.OnCollection() {
				names["collections"] = true
			} else {
				names["key-value"] = true
			}
		}
		if s.Commands != nil {
			names["commands"] = true
		}
	}
	if len(names) > 1 {
		return "mixed"
	}
	return slices.Collect(maps.Keys(names))[0]
}
