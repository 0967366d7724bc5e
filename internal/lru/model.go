package lru

import (
	"math"
	"sort"

	"github.com/pipegauge/pipegauge/workload"
)

// Model computes the curve of a load in its steady state. With dataKeys above 0 the sets of keys are scaled
// alike, to that many in all: the load's own keys are then a sample of the data.
//
// It is Che's approximation: an LRU cache holds the keys used in the last T operations, for some T. A key
// that an operation uses with the chance p is among them with the chance 1 - e^(-pT). Each T gives one point.
func Model(uses []workload.KeyUse, dataKeys float64) Curve {
	var keys, reads float64
	for _, use := range uses {
		keys, reads = keys+float64(use.Keys), reads+use.Reads+use.Misses
	}
	if keys == 0 || reads == 0 {
		return nil
	}
	scale := 1.0
	if dataKeys > 0 {
		scale = dataKeys / keys
	}
	sets := make([]keySet, len(uses))
	for i, use := range uses {
		sets[i] = newKeySet(use, max(1, math.Round(float64(use.Keys)*scale)))
	}
	at := func(window float64) (p Point) {
		for i := range sets {
			held, hits := sets[i].after(window)
			p = Point{p.Keys + held, p.Bytes + held*sets[i].Bytes, p.HitRatio + hits/reads}
		}
		return p
	}
	const forever = 1e100
	curve, full := Curve{{}}, at(forever)
	for _, window := range windows(sets) {
		p := at(window)
		if curve = curve.extend(p); full.HitRatio-p.HitRatio < 1e-6 && p.Keys > 0.999*full.Keys {
			break
		}
	}
	return curve.extend(full).thinned()
}

// windows lists the values of T: a geometric series, and both sides of each step that keys in sequence make.
func windows(sets []keySet) []float64 {
	var all []float64
	for window := 0.25; window < 1e18; window *= 1.1 {
		all = append(all, window)
	}
	for _, s := range sets {
		if uses := s.Reads + s.Writes + s.Deletes; s.Dist.Shape == workload.Sequential && uses > 0 {
			all = append(all, s.keys/uses*(1-1e-9), s.keys/uses*(1+1e-9))
		}
	}
	sort.Float64s(all)
	return all
}

// keySet is keys in groups of about equal popularity.
type keySet struct {
	workload.KeyUse
	keys   float64
	groups []group
}

// group is the keys from first on, which together get a share of the set's uses. Those before them get before.
type group struct{ first, keys, share, before float64 }

func newKeySet(use workload.KeyUse, keys float64) keySet {
	s := keySet{KeyUse: use, keys: keys}
	var first, sum float64
	add := func(keys, weight float64) {
		if keys > 0 {
			s.groups = append(s.groups, group{first, keys, weight, sum})
			first, sum = first+keys, sum+weight
		}
	}
	switch d := use.Dist; d.Shape {
	case workload.Zipf, workload.Latest:
		for first < keys {
			n := min(max(1, math.Floor(first/32)), keys-first)
			add(n, n*math.Pow(first+(n+1)/2, -d.Exponent))
		}
	case workload.Gaussian: // by distance from the middle, on both sides at once
		width := 2 * d.Deviation * keys * math.Sqrt2
		for first < keys {
			n := min(max(1, math.Floor(max(width, first)/64)), keys-first)
			add(n, math.Erfc(first/width)-math.Erfc((first+n)/width))
		}
	case workload.Hotspot:
		if hot := max(1, math.Round(d.HotKeys*keys)); hot < keys {
			add(hot, d.HotTraffic)
			add(keys-hot, 1-d.HotTraffic)
			break
		}
		add(keys, 1)
	default:
		add(keys, 1)
	}
	for i := range s.groups {
		s.groups[i].share /= sum
		s.groups[i].before /= sum
	}
	return s
}

// after gives the keys of the set that the last window operations leave in the cache, and the reads that hit for each operation.
func (s *keySet) after(window float64) (held, hits float64) {
	uses := s.Reads + s.Writes + s.Deletes
	if uses == 0 {
		return 0, 0
	}
	kept := 1 - s.Deletes/uses // the chance that a key's last use was no delete
	if s.Dist.Shape == workload.Sequential {
		if window*uses < s.keys {
			return window * uses * kept, 0
		}
		return s.keys * kept, s.Reads * kept
	}
	for _, g := range s.groups {
		present := -math.Expm1(-g.share / g.keys * uses * window)
		if s.Dist.Shape == workload.Latest && s.Writes+s.Deletes > 0 {
			present = s.recent(g, window)
		}
		held, hits = held+g.keys*present*kept, hits+g.share*s.Reads*present*kept
	}
	return held, hits
}

// recent is the chance that a key of the latest shape was used in the window. Its rank is its age in writes, so
// either it was written in the window, or it has passed through the ranks before it, and was read as they are.
func (s *keySet) recent(g group, window float64) float64 {
	writes := s.Writes + s.Deletes
	aged := writes * window
	written := min(max((aged-g.first)/g.keys, 0), 1)
	age := g.first + g.keys*(1+written)/2
	reads := s.Reads / writes * (s.shareBefore(age) - s.shareBefore(max(age-aged, 0)))
	return written - (1-written)*math.Expm1(-reads)
}

func (s *keySet) shareBefore(rank float64) float64 {
	g := s.groups[sort.Search(len(s.groups), func(i int) bool { return s.groups[i].first > rank })-1]
	return g.before + g.share*(rank-g.first)/g.keys
}
