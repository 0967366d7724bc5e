package profile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/plan"
)

// The keys of a scenario are a sample of the data, which a small server can hold and a prefill writes in seconds.
const (
	mostKeys     = 20_000
	sampleBytes  = 32 << 20
	sampleWrites = 500_000
	unusedShare  = 0.0001 // of the commands, for keys that are only held
)

// space is a key space of the scenario.
type space struct {
	*class
	name     string
	uses     []use
	keys     figure
	mixBasis basis
}

// spaces gives each type a space. A hit ratio can be held only where nothing is deleted and no template is sent, so
// those commands go to small spaces of their own.
func (m *model) spaces() (spaces []space) {
	total := m.sampleSize()
	few := figure{math.Ceil(total / 200), assumed("few, so as not to change the memory that a key takes")}
	for _, c := range m.classes {
		main := space{c, string(c.dataType), slices.Clone(c.uses), few, m.mixBasis}
		if c.share > 0 {
			main.keys = figure{max(1, math.Ceil(total*c.share-1e-6)), c.keyBasis}
		}
		take := func(test func(use) bool) (taken []use) {
			taken = slices.DeleteFunc(slices.Clone(main.uses), func(u use) bool { return !test(u) })
			main.uses = slices.DeleteFunc(main.uses, test)
			return taken
		}
		var sides []space
		if c.dataType == family.Strings {
			if deletes := take(func(u use) bool { return u.Operation == "delete" }); len(deletes) > 0 {
				sides = append(sides, space{c, "deleted", append(deletes, rewrites(main.uses, sumShares(deletes))...), few, m.mixBasis})
			}
			if templates := take(func(u use) bool { return u.Template != "" }); len(templates) > 0 {
				sides = append(sides, space{c, "other", templates, few, m.mixBasis})
			}
		}
		if main.uses = slices.DeleteFunc(main.uses, func(u use) bool { return u.share <= 0 }); len(main.uses) == 0 {
			main.uses, main.mixBasis = m.holder(c.dataType), assumed("none was seen; a rare read keeps these keys in the data")
		}
		if main.uses != nil && (c.share > 0 || main.mixBasis == m.mixBasis) {
			spaces = append(spaces, main)
		}
		spaces = append(spaces, sides...)
	}
	return spaces
}

func (m *model) sampleSize() float64 {
	var bytes, writes float64
	for _, c := range m.classes {
		shape := m.shape(c)
		if bytes += c.share * m.server.Footprint(c.dataType, shape); c.dataType.Collection() {
			writes += c.share * shape.Elements
		}
	}
	keys := min(mostKeys, sampleBytes/max(bytes, 1), sampleWrites/max(writes, 1))
	if m.Keys > 0 && m.Keys <= keys {
		return m.Keys
	}
	step := math.Pow(10, math.Floor(math.Log10(keys)))
	return max(1, math.Floor(keys/step)*step)
}

// rewrites takes from the sets as many as there are deletes, so that those find something to delete.
func rewrites(uses []use, wanted float64) (taken []use) {
	for i := range uses {
		if u := uses[i]; u.Operation == "set" && wanted > 0 {
			u.share = min(u.share, wanted)
			uses[i].share, wanted, taken = uses[i].share-u.share, wanted-u.share, append(taken, u)
		}
	}
	return taken
}

func sumShares(uses []use) (sum float64) {
	for _, u := range uses {
		sum += u.share
	}
	return sum
}

// holder is a rare read, which has the prefill write keys that no modelled command uses.
func (m *model) holder(t family.DataType) []use {
	for _, name := range strings.Fields("get incr llen scard hlen zcard xlen list-get set-get map-get btree-get") {
		if c := m.server.Command(name); c.Type == t {
			return []use{{c, name, unusedShare}}
		}
	}
	return nil
}

// prefix is the usual one where keys of the measured length have room for it. Extra is what follows it in a key.
func (m *model) prefix(extra int) (prefix string, length figure) {
	const spare = 2 // digits, for a larger --keys
	if int(m.keyLength.n) >= len(plan.DefaultPrefix)+extra+spare {
		return plan.DefaultPrefix, m.keyLength
	}
	prefix, length = "pg:", m.keyLength
	if least := float64(len(prefix) + extra); length.n < least {
		length = figure{least, length.basis + basis(fmt.Sprintf("; raised from %.0f to hold a prefix and a number", length.n))}
	}
	return prefix, length
}

// lines are the settings of a space, apart from the form of its keys.
func (m *model) lines(s space) (lines []line) {
	var mix []weight
	var commands []string
	var lookups, deletes, some bool
	for _, u := range m.bounded(s.uses) {
		if u.Template != "" {
			commands = append(commands, m.commands(s, u)...)
			continue
		}
		mix = addWeight(mix, u.Operation, u.share)
		lookups, deletes = lookups || u.Lookup, deletes || strings.HasSuffix(u.Operation, "delete")
		some = some || u.Returns == family.SomeElements
	}
	if mix != nil {
		lines = append(lines, line{"mix", withoutGetsOfCAS(mix), s.mixBasis})
	} else {
		lines = append(lines, line{"command", commands, s.mixBasis + "; their arguments are assumed"})
	}
	if slices.ContainsFunc(s.uses, func(u use) bool { return u.Returns == family.ValuePerKey }) {
		lines = append(lines, count("keys-per-mget", m.keysPerRead))
	}
	if lookups && !deletes && m.hitRatio.basis != untold {
		lines = append(lines, line{"hit-ratio", math.Round(m.hitRatio.n*1e4) / 1e4, m.hitRatio.basis})
	}
	lines = append(lines, count("keys", s.keys))
	if s.dataType != family.CounterKeys {
		sizeBasis := m.sizeBasis
		if s.guessed {
			sizeBasis = assumed("from the other keys, and the memory in use")
		}
		lines = append(lines, line{"value-size", m.sizes(s.class), sizeBasis})
	}
	if s.dataType.Collection() {
		lines = append(lines, count("elements", s.elements))
	} else if s.dataType == family.Strings {
		lines = append(lines, line{"ttl", distribution(m.ttls, 1, ttlText), m.ttlBasis})
	}
	if some {
		lines = append(lines, count("elements-per-read", figure{min(m.elementsPerRead.n, s.elements.n), m.elementsPerRead.basis}))
	}
	return lines
}

// bounded adds a rare trim where more elements are pushed than popped, lest the lists fill the server.
func (m *model) bounded(uses []use) []use {
	var pushes, pops float64
	var bound string
	for _, u := range uses {
		pushes, pops, bound = pushes+u.share*float64(max(u.Grows, 0)), pops+u.share*float64(max(-u.Grows, 0)), cmp.Or(bound, u.Bound)
	}
	if pushes <= 1.02*pops || slices.ContainsFunc(uses, func(u use) bool { return u.name == bound }) {
		return uses
	}
	m.note("More elements are pushed than popped. One %s for 100 pushes is added, to keep the lists from growing without end.", bound)
	return append(slices.Clone(uses), use{m.server.Command(bound), bound, pushes / 100})
}

// withoutGetsOfCAS allows for the read that a cas in a mix begins with.
func withoutGetsOfCAS(mix []weight) []weight {
	index := func(name string) int { return slices.IndexFunc(mix, func(w weight) bool { return w.name == name }) }
	if get, cas := index("get"), index("cas"); get >= 0 && cas >= 0 {
		mix[get].share = max(0, mix[get].share-mix[cas].share)
	}
	return mix
}

// commands spells a template. The share of a read that misses goes to keys that nothing writes.
func (m *model) commands(s space, u use) []string {
	elements, some := int(s.elements.n), int(min(m.elementsPerRead.n, s.elements.n))
	number := fmt.Sprintf("{rand:%d-%d}", pow10(elements), pow10(elements)+elements-1) // all of one width
	padded := func(start string, length float64, rest int) string {
		return start + strings.Repeat("x", max(0, int(min(length, 1024))-len(start)-rest))
	}
	text := strings.NewReplacer(
		"{member}", padded("m", m.shape(s.class).Size, len(strconv.Itoa(pow10(elements))))+number, "{field}", "field"+number,
		"{last}", strconv.Itoa(elements-1), "{some}", strconv.Itoa(some), "{some-1}", strconv.Itoa(some-1),
		"{pairs}", strings.TrimSpace(strings.Repeat("{key} {value} ", int(m.keysPerWrite.n))),
	).Replace(u.Template)
	spell := func(name string, share float64, text string) string {
		return fmt.Sprintf("%s=%v: %s", name, percent(max(share, 1e-6)), text)
	}
	missing := u.share * (1 - m.hitRatio.n)
	if !u.Lookup || missing < 10*leastShare {
		return []string{spell(u.name, u.share, text)}
	}
	absent := padded("none:", m.keyLength.n, 6) + "{rand:100000-999999}"
	return []string{
		spell(u.name, u.share-missing, text),
		spell(u.name+"-miss", missing, strings.NewReplacer("{key}", absent, "{key:string}", absent).Replace(text)),
	}
}

// pow10 is the first power of ten from which n numbers have the same width.
func pow10(n int) int {
	first := 1
	for 9*first < n {
		first *= 10
	}
	return first
}

func (m *model) sizes(c *class) any {
	sizes, least := slices.Clone(c.sizes), 0.0
	if c.dataType.Collection() {
		sizes, least = []weighted{{mean(sizes), 1}}, 1
	}
	if c.dataType == family.Sets || c.dataType == family.SortedSets {
		least = 4 // for the elements to differ
	}
	return distribution(sizes, 3, func(size float64) string {
		bound := func(factor float64) int { return int(max(least, math.Round(min(size*m.scale*factor, 512<<20)))) }
		if from, to := bound(1-m.spread), bound(1+m.spread); from < to {
			return fmt.Sprintf("%d..%d", from, to)
		}
		return strconv.Itoa(bound(1))
	})
}

func ttlText(seconds float64) string {
	if seconds == 0 {
		return "0"
	}
	return duration(seconds)
}

// distribution spells amounts as weights. It joins neighbours at their mean, in so many groups to a doubling or fewer.
func distribution(all []weighted, perOctave float64, spell func(float64) string) any {
	const most = 10
	all = slices.DeleteFunc(slices.Clone(all), func(w weighted) bool { return w.weight <= 0 })
	slices.SortFunc(all, func(a, b weighted) int { return cmp.Compare(a.n, b.n) })
	var total float64
	for _, w := range all {
		total += w.weight
	}
	for ; ; perOctave *= 0.8 {
		var weights []weight
		for from, to := 0, 0; from < len(all); from = to {
			var sum float64
			for ; to < len(all) && all[to].n <= all[from].n*math.Exp2(1/perOctave); to++ {
				sum += all[to].weight
			}
			weights = addWeight(weights, spell(mean(all[from:to])), sum/total)
		}
		if len(weights) == 1 {
			if n, err := strconv.ParseInt(weights[0].name, 10, 64); err == nil {
				return n
			}
			return weights[0].name
		}
		if len(weights) <= most {
			parts := make([]string, len(weights))
			for i, w := range weights {
				parts[i] = fmt.Sprintf("%s=%v", w.name, percent(w.share))
			}
			return strings.Join(parts, ",")
		}
	}
}
