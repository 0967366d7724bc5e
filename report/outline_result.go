package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

const baselineDriver = "unpipelined"

func outlineOf(r *Result) *outline {
	p := &outline{
		Title: "pipegauge " + string(r.Kind), Origin: r.origin(), Answer: r.Answer, Setup: r.setup(),
		Warnings: r.warnings(), Notes: r.Notes, Verdicts: filled(r.verifications(), r.verdicts()), Command: r.Command,
	}
	if r.Label != "" {
		p.Title += ": " + r.Label
	}
	if !r.Complete {
		p.Problem = cmp.Or(r.Problem, "it was cut short")
	}
	switch {
	case r.Sweep != nil:
		p.Sections = append(r.sweepSections(), r.studySections()...)
	case r.Comparison != nil:
		p.Sections = append(r.compareSections(), r.studySections()...)
	case r.Capacity != nil:
		p.Sections = append(r.capacitySections(), r.studySections()...)
	case len(r.Runs) == 0:
		p.Sections = []section{{Lines: []string{"Nothing was measured."}}}
	case len(r.Runs) == 1:
		p.Sections = runSections(&r.Runs[0])
	case len(distinct(r.Runs, (*Run).setting)) == 1:
		together := runSections(pooled(r.pick(r.all())))
		together[0].Title = "All repeats together"
		p.Sections = append([]section{r.runTable("Repeats")}, together...)
	default:
		p.Sections = append([]section{r.runTable("Runs")}, r.studySections()...)
	}
	p.Sections = filled(p.Sections...)
	return p
}

func (r *Result) origin() string {
	m := r.Machine
	return fmt.Sprintf("Measured by pipegauge %s at %s on %s (%s/%s, %s), seed %d.", r.Version,
		r.Started.UTC().Format("2006-01-02 15:04:05 UTC"), m.Host, m.OS, m.Arch,
		join(", ", human.Plural(m.CPUs, "CPU"), m.CPU), r.Seed)
}

// setup says what was measured on what, as far as it is the same for all runs.
func (r *Result) setup() []fact {
	var s section
	for _, target := range distinct(r.Targets, (*Target).name) {
		s.state("Target", "%s", target)
	}
	shared := func(describe func(*Run) string) string {
		if all := distinct(r.Runs, describe); len(all) == 1 {
			return all[0]
		}
		return ""
	}
	s.state("Network", "%s", cmp.Or(
		shared(func(run *Run) string { return run.network(true) }),
		shared(func(run *Run) string { return run.network(false) })))
	var load []string
	for _, part := range runTraits {
		load = append(load, shared(part))
	}
	s.state("Load", "%s", join(", ", load...))
	s.state("Workload", "%s", r.workload())
	r.statePrefills(&s)
	if r.Shard != nil {
		s.state("Shard", "%d of %d: these figures are its share alone", r.Shard.Index, r.Shard.Count)
	}
	return slices.DeleteFunc(s.Facts, func(f fact) bool { return f.Value == "" })
}

// name is the same for all the protocols of the built-in server.
func (t *Target) name() string {
	if t.Builtin {
		return "pipegauge's built-in server"
	}
	return t.describe()
}

func (t *Target) describe() string {
	if t.Builtin {
		return "built-in server (" + t.URL + ")"
	}
	name := join(" at ", join(" ", cmp.Or(t.Product, t.Server), t.Version), t.URL)
	switch {
	case t.Cluster:
		return name + ", a cluster of " + human.Plural(t.Nodes, "node")
	case t.Nodes > 1:
		return name + ", " + human.Plural(t.Nodes, "node")
	}
	return name
}

func (r *Result) target(url string) Target {
	if t := element(r.Targets, slices.IndexFunc(r.Targets, func(t Target) bool { return t.URL == url })); t != nil {
		return *t
	}
	return Target{URL: url}
}

func (r *Run) network(withMeasured bool) string {
	measured := withMeasured && r.RTT != nil
	switch {
	case measured && r.EmulatedRTT > 0:
		return fmt.Sprintf("RTT %s: %s measured + %s emulated", human.Micros(*r.RTT), human.Micros(*r.RTT-r.EmulatedRTT), human.Micros(r.EmulatedRTT))
	case measured:
		return "RTT " + human.Micros(*r.RTT) + ", measured"
	case r.EmulatedRTT > 0:
		return human.Micros(r.EmulatedRTT) + " of emulated RTT on top of the real one"
	}
	return ""
}

// settings decodes the plan, whose keys are the names of flags. A result may lack one.
func (r *Result) settings() map[string]string {
	var raw map[string]json.RawMessage
	if json.Unmarshal(r.Plan, &raw) != nil {
		return nil
	}
	settings := make(map[string]string, len(raw))
	for key, value := range raw {
		var text string
		if json.Unmarshal(value, &text) != nil {
			text = compactJSON(value)
		}
		settings[key] = text
	}
	return settings
}

func (r *Result) workload() string {
	settings := r.settings()
	parts := distinct(r.Runs, func(run *Run) string { return run.Workload })
	if mix := settings["mix"]; len(parts) == 1 && mix != "" {
		spaced := strings.ReplaceAll(mix, ",", ", ") // so that it can be wrapped
		if settings["command"] != "" {
			spaced += ", and own commands"
		}
		if parts[0] == mix || parts[0] == "" {
			parts[0] = spaced
		} else {
			parts[0] += " (" + spaced + ")"
		}
	}
	var data []string
	for _, key := range []string{"keys", "key-range", "key-dist", "value-size"} {
		if value := settings[key]; value != "" {
			data = append(data, key+" "+value)
		}
	}
	return join("; ", join(", ", parts...), join(", ", data...))
}

func (r *Result) verdicts() section {
	t := newTable(4, "condition", "verdict", "actual", "run")
	names := r.runNames()
	for _, v := range r.Thresholds {
		name := ""
		if len(names) > 1 && element(names, v.Run) != nil {
			name = names[v.Run]
		}
		verdict := "MISSED"
		if v.Met {
			verdict = "met"
		}
		if v.WithoutClient != "" {
			v.Actual += ", because of the load machine; " + v.WithoutClient + " without its delay"
		}
		t.Rows = append(t.Rows, Row{Cells: []string{v.Condition, verdict, v.Actual, name}, Failed: !v.Met})
	}
	return section{Title: "Thresholds", Table: t.dropIf(allBlank, "run")}
}

// verifications spells out failures, and passes too if there is only one.
func (r *Result) verifications() section {
	s := section{Title: "Verification"}
	names, passed := r.runNames(), 0
	for i := range r.Runs {
		switch v := r.Runs[i].Verification; {
		case v == nil:
		case v.Passed && len(r.Runs) > 1:
			passed++
		case v.Passed:
			s.state("passed", "%s", v.Summary)
		default:
			s.state("FAILED", "%s (%s)", v.Summary, names[i])
			for _, example := range v.Examples {
				s.state("example", "%s", example)
			}
		}
	}
	if passed > 0 {
		s.state("passed", "in %s", human.Plural(passed, "run"))
	}
	return s
}
