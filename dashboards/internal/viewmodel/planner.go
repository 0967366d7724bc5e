package viewmodel

import (
	"maps"
	"slices"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

const resizedNote = "The sizing was changed in the dashboard after the search, so it differs from the command's."

// Sizes reports whether a setting turns a capacity into nodes, and so can change with no new search.
func Sizes(name string) bool { return slices.Contains(plan.SizingNames(), name) }

// OnlySizes reports whether [Model.Start] would size the present capacity anew for these changes, and measure nothing.
// With no change at all it searches again.
func (s *State) OnlySizes(changes Values) bool {
	found, before := s.Results[report.KindCapacity], s.Values[report.KindCapacity]
	if found == nil || found.Capacity == nil {
		return false
	}
	changed := maps.Clone(changes)
	maps.DeleteFunc(changed, func(name, text string) bool { return text == before[name] })
	sizes := len(changed) > 0
	for name := range changed {
		sizes = sizes && Sizes(name)
	}
	return s.Saved || found.Complete && sizes
}

// Resized returns the capacity of a result as it would be with other settings. The result stays as it is.
func Resized(r *report.Result, values Values) (*report.Capacity, error) {
	p, err := plan.ResolveSizing(values)
	if err != nil {
		return nil, err
	}
	return study.Size(r, p.Need, p.Headroom, p.Sizing), nil
}

func (m *Model) resize(found *report.Result, values Values) (err error) {
	r := *found
	if r.Capacity, err = Resized(found, values); err != nil {
		return err
	}
	if !slices.Contains(r.Notes, resizedNote) {
		r.Notes = append(slices.Clip(r.Notes), resizedNote)
	}
	r.Answer = answerTo(r)
	m.update(func(s *State) { s.Values, s.Results = with(s.Values, r.Kind, values), with(s.Results, r.Kind, &r) })
	return nil
}

// savedValues are the settings of a result: those of its plan, unless it was sized anew before it was saved.
func savedValues(r *report.Result) Values {
	values, c := valuesOf(r.Plan), r.Capacity
	if c == nil || c.Sizing == nil || !slices.Contains(r.Notes, resizedNote) {
		return values
	}
	set := func(name string, given bool, n float64, unit string) {
		if values[name] = ""; given {
			values[name] = strconv.FormatFloat(n, 'g', 10, 64) + unit
		}
	}
	if set("need", false, 0, ""); c.Need != nil {
		set("need", true, *c.Need, "")
	}
	s := c.Sizing
	set("headroom", c.Need != nil, 100*c.Headroom, "%")
	set("want-hit-ratio", s.WantHitRatio > 0, 100*s.WantHitRatio, "%")
	set("node-memory", s.NodeMemory > 0, float64(s.NodeMemory)/(1<<30), "GiB")
	set("reserve", s.NodeMemory > 0, 100*s.Reserve, "%")
	set("node-bandwidth", s.NodeBandwidth > 0, s.NodeBandwidth/1e9, "Gbit")
	set("replicas", s.Replicas > 0, float64(s.Replicas), "")
	set("lose", s.Lose > 0, float64(s.Lose), "")
	set("node-price", s.NodePrice > 0, s.NodePrice, "")
	if values["data-keys"] = ""; s.DataKeys > 0 {
		values["data-keys"] = strconv.FormatInt(s.DataKeys, 10)
	}
	return values
}
