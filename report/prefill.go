package report

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/human"
)

// Prefill says what one workload found on one target, and what was written there before it was measured.
type Prefill struct {
	Target   string `json:"target"`
	Workload string `json:"workload"`
	// Keys and Bytes are those of one prefill, and 0 if there was none. Bytes counts keys and values.
	Keys    int64   `json:"keys"`
	Bytes   int64   `json:"bytes"`
	Seconds float64 `json:"seconds"`
	Evicted int64   `json:"evicted"` // items that the server evicted meanwhile
	// Found is how many of the keys that the workload can write were there before; nil if nothing was looked up.
	Found    *int64 `json:"found"`
	Foreign  int64  `json:"foreign"`  // those of them that pipegauge had not written
	Restores int    `json:"restores"` // how often the data was put back between points
}

// Beside returns the sum of p and another shard's prefill of the same data.
func (p Prefill) Beside(o Prefill) Prefill {
	p.Keys, p.Bytes, p.Seconds = p.Keys+o.Keys, p.Bytes+o.Bytes, max(p.Seconds, o.Seconds)
	p.Evicted, p.Foreign, p.Restores = max(p.Evicted, o.Evicted), max(p.Foreign, o.Foreign), max(p.Restores, o.Restores)
	p.Found = combine(p.Found, o.Found, sum)
	return p
}

func addPrefills(total, shard []Prefill) []Prefill {
	total = slices.Clone(total)
	for _, p := range shard {
		if i := slices.IndexFunc(total, func(t Prefill) bool { return t.Workload == p.Workload }); i >= 0 {
			total[i] = total[i].Beside(p)
		} else {
			total = append(total, p)
		}
	}
	return total
}

func (p *Prefill) describe() string {
	text := "none"
	if p.Keys > 0 {
		text = fmt.Sprintf("wrote %s, %s", keyCount(p.Keys), human.Bytes(p.Bytes))
	}
	switch {
	case p.Found == nil:
	case *p.Found == 0:
		text += "; found none of the workload's keys"
	case p.Foreign == 0:
		text += "; found " + keyCount(*p.Found) + " of an earlier run"
	default:
		text += fmt.Sprintf("; found %s, %s of them not pipegauge's", keyCount(*p.Found), human.Count(float64(p.Foreign)))
	}
	if p.Evicted > 0 {
		text += "; the server evicted " + human.Count(float64(p.Evicted))
	}
	if p.Restores > 0 {
		text += "; the data was put back " + human.Plural(p.Restores, "time") + " between points"
	}
	return text
}

func keyCount(n int64) string {
	if n == 1 {
		return "1 key"
	}
	return human.Count(float64(n)) + " keys"
}

// statePrefills names the workload and target of each only where there are several.
func (r *Result) statePrefills(s *section) {
	workloads := distinct(r.Prefills, func(p *Prefill) string { return p.Workload })
	targets := distinct(r.Prefills, func(p *Prefill) string { return p.Target })
	var lines []string
	for _, p := range r.Prefills {
		var workload, target string
		if len(workloads) > 1 {
			workload = p.Workload
		}
		alike := !slices.ContainsFunc(r.Prefills, func(o Prefill) bool { return o.Workload == p.Workload && o.describe() != p.describe() })
		if len(targets) > 1 && !alike {
			target = p.Target
		}
		lines = append(lines, join(": ", join(" on ", workload, target), p.describe()))
	}
	for _, line := range unique(lines) {
		s.state("Prefill", "%s", line)
	}
}
