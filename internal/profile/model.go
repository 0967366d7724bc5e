package profile

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
)

// What is assumed where nothing is known, and the limits that keep a scenario one that servers take.
const (
	usualKeyLength = 32
	usualSize      = 100
	usualElements  = 10
	usualCount     = 10 // of keys or elements in one command

	longestKey     = 250
	largestSize    = 1_000_000
	largestElement = 10_000
	mostElements   = 50_000
	leastShare     = 0.00005 // of the commands; a rarer one is left out
)

var dataTypes = []family.DataType{family.Strings, family.CounterKeys, family.Lists, family.Sets, family.Maps, family.SortedSets, family.Streams}

// basis says whether a figure was measured or assumed, and how.
type basis string

func measured(how string) basis { return basis("measured: " + how) }
func assumed(why string) basis  { return basis("assumed: " + why) }

const (
	untold     = basis("assumed: the server does not say")
	byMemory   = basis("assumed: so that the keys take the memory that the server uses")
	byCommands = basis("assumed: each type has the share of the keys that it has of the commands")
)

// figure is a number with its basis.
type figure struct {
	n     float64
	basis basis
}

// weighted is a size or a time with its weight in a distribution.
type weighted struct{ n, weight float64 }

func mean(all []weighted) float64 {
	var sum, weight float64
	for _, w := range all {
		sum, weight = sum+w.n*w.weight, weight+w.weight
	}
	return sum / cmp.Or(weight, 1)
}

// use is a command with its share of all that the model sends.
type use struct {
	family.Command
	name  string
	share float64
}

// class is the keys of one type.
type class struct {
	dataType family.DataType
	share    float64 // of the keys
	keyBasis basis
	sizes    []weighted
	guessed  bool // its sizes are not known, though those of other types are
	elements figure
	uses     []use
}

// model is a workload that is being fitted to an observation.
type model struct {
	*Observation
	classes  []*class
	mixBasis basis
	rate     float64 // of the clients' commands
	covered  float64 // the share of them that is modelled

	hitRatio, keyLength                        figure
	keysPerRead, keysPerWrite, elementsPerRead figure
	ttls                                       []weighted
	ttlBasis                                   basis

	scale     float64 // of all sizes
	leeway    float64 // the share by which the sizes may be wrong; infinite if they are a guess
	spread    float64 // of each size, either way, as a share
	sizeBasis basis
}

func newModel(o Observation) *model {
	o.notes = slices.Clone(o.notes)
	m := &model{
		Observation: &o, rate: clientCommands(o.server, o.Traffic), scale: 1, hitRatio: figure{1, untold},
		keysPerRead: figure{usualCount, untold}, keysPerWrite: figure{usualCount, untold}, elementsPerRead: figure{usualCount, untold},
	}
	for _, t := range dataTypes {
		m.classes = append(m.classes, &class{dataType: t, elements: figure{usualElements, untold}})
	}
	if lookups := m.Totals[family.Hits] + m.Totals[family.Misses]; lookups > 0 {
		m.hitRatio = figure{m.Totals[family.Hits] / lookups, measured("the server's hits and misses")}
	}
	m.findMix()
	m.findKeys()
	m.findTTLs()
	m.classes = slices.DeleteFunc(m.classes, func(c *class) bool { return c.share == 0 && c.uses == nil })
	m.fit()
	return m
}

func (m *model) class(t family.DataType) *class {
	if i := slices.IndexFunc(m.classes, func(c *class) bool { return c.dataType == t }); i >= 0 {
		return m.classes[i]
	}
	return nil
}

func (m *model) findMix() {
	calls, lookups := maps.Clone(m.Calls), m.Totals[family.Hits]+m.Totals[family.Misses]
	_, told := m.Totals[family.Hits]
	switch m.mixBasis = measured("percent of the commands"); {
	case calls == nil && told && lookups > m.rate && m.rate > 0:
		calls, m.mixBasis = map[string]float64{"mget": m.rate}, assumed("there were more lookups than commands; INFO ALL counts each command")
	case calls == nil && told && m.rate > 0:
		calls = map[string]float64{"get": lookups, "set": m.rate - lookups}
		m.mixBasis = assumed("each lookup is a get, and every other command a set; INFO ALL counts each command")
	}
	var modelled float64
	for _, name := range slices.Sorted(maps.Keys(calls)) {
		c := m.server.Command(name)
		if c.Lookup && c.Returns != family.ValuePerKey {
			lookups -= calls[name]
		}
		if class := m.class(c.Type); class != nil && calls[name] > m.rate*leastShare {
			class.uses, modelled = append(class.uses, use{c, name, calls[name]}), modelled+calls[name]
		}
	}
	if modelled == 0 {
		m.mixBasis = assumed("no traffic that can be modelled was seen")
		m.class(family.Strings).uses = []use{{m.server.Command("get"), "get", 0.9}, {m.server.Command("set"), "set", 0.1}}
		return
	}
	m.covered = modelled / m.rate
	for _, c := range m.classes {
		for i, u := range c.uses {
			if c.uses[i].share /= modelled; u.Returns == family.ValuePerKey && told {
				m.keysPerRead = figure{min(max(math.Round(lookups/u.share), 1), 10_000), measured("the lookups that other commands do not explain")}
			}
		}
	}
}

// shareOf sums the shares of the commands that pass a test.
func (m *model) shareOf(test func(use) bool) (share float64) {
	for _, c := range m.classes {
		for _, u := range c.uses {
			if test(u) {
				share += u.share
			}
		}
	}
	return share
}

// findKeys takes types and sizes from the sample, else from the server's histograms, else from the mix.
func (m *model) findKeys() {
	m.keyLength = figure{usualKeyLength, untold}
	if lengths := gather(m.sample, func(g family.KeyGroup) float64 { return g.KeyLength }); lengths != nil {
		m.keyLength = figure{min(math.Round(mean(lengths)), longestKey), measured("the mean of " + human.Plural(len(lengths), "sampled key"))}
	}
	groups, source := m.sample, measured(human.Plural(len(m.sample), "sampled key"))
	if len(groups) == 0 && len(m.Groups) > 0 {
		groups, source, m.spread = m.Groups, measured("the server's histograms"), 1.0/3
	}
	var known, others float64
	var sizes []weighted
	groups = m.withCounters(groups)
	for _, g := range groups {
		c := m.class(g.Type)
		if c == nil {
			if g.Type != family.UnknownTypes {
				others += g.Count
			}
			continue
		}
		if c.share, known, c.keyBasis = c.share+g.Count, known+g.Count, source+", for the share of each type"; g.Size >= 0 && g.Count > 0 {
			size := weighted{g.Size, g.Count * max(1, g.Elements)}
			c.sizes, sizes = append(c.sizes, size), append(sizes, weighted{g.Size, g.Count})
		}
	}
	if others > 0 {
		m.note("%s of the keys are of types that are not modelled, such as a module's.", human.Percent(others/(others+known)))
	}
	usual := weighted{usualSize, 1}
	if m.leeway, m.sizeBasis = math.Inf(1), untold; sizes != nil {
		usual.n, m.leeway, m.sizeBasis = mean(sizes), max(m.spread, m.samplingError(groups)), source
	}
	for _, c := range m.classes {
		if c.share /= cmp.Or(known, 1); known == 0 {
			c.share, c.keyBasis = m.shareOf(func(u use) bool { return u.Type == c.dataType }), byCommands
		}
		if c.sizes == nil {
			c.sizes, c.guessed = []weighted{usual}, sizes != nil && c.dataType != family.CounterKeys
			if c.dataType.Collection() && c.share > 0 { // the memory may correct it
				c.sizes[0].n = min(usual.n, usualSize)
			} else if c.dataType.Collection() {
				c.sizes[0].n = min(usual.n, largestElement)
			}
		}
		if elements := gather(groups, func(g family.KeyGroup) float64 { return when(g.Type == c.dataType, g.Elements) }); elements != nil {
			c.elements = figure{min(max(math.Round(mean(elements)), 1), mostElements), source + ", their mean"}
		}
	}
}

// withCounters takes the short strings for counters if the clients count, since a sample cannot tell them apart.
func (m *model) withCounters(groups []family.KeyGroup) []family.KeyGroup {
	const mostDigits = 10
	var longest float64
	for _, g := range groups {
		longest = max(longest, when(g.Type == family.Strings, g.Size))
	}
	groups = slices.Clone(groups)
	for i, g := range groups {
		short := g.Type == family.Strings && g.Size >= 1 && g.Size <= mostDigits
		if short && m.class(family.CounterKeys).uses != nil && (g.Size < longest || m.class(family.Strings).uses == nil) {
			groups[i].Type, groups[i].Size = family.CounterKeys, -1
		}
	}
	return groups
}

// when is n, or unknown.
func when(condition bool, n float64) float64 {
	if condition {
		return n
	}
	return -1
}

// gather lists a figure of the groups that have it.
func gather(groups []family.KeyGroup, of func(family.KeyGroup) float64) (all []weighted) {
	for _, g := range groups {
		if n := of(g); n >= 0 && g.Count > 0 {
			all = append(all, weighted{n, g.Count})
		}
	}
	return all
}

// samplingError is three standard errors of the sample's mean size, as a share of it.
func (m *model) samplingError(groups []family.KeyGroup) float64 {
	bytes := gather(groups, func(g family.KeyGroup) float64 { return g.Size * max(1, g.Elements) })
	average, n := mean(bytes), float64(len(bytes))
	if average == 0 || len(m.sample) == 0 || float64(len(m.sample)) >= m.Keys {
		return 0
	}
	for i, b := range bytes {
		bytes[i].n = (b.n - average) * (b.n - average)
	}
	return 3 * math.Sqrt(mean(bytes)/n) / average
}

func (m *model) findTTLs() {
	const shortest, longest = 120, 3650 * 86400 // seconds; a study of the default length ends before the first
	m.ttls = gather(m.sample, func(g family.KeyGroup) float64 {
		return when(!g.Type.Collection() || g.Type == family.UnknownTypes, g.TTL)
	})
	switch expiring := min(1, m.Expiring/max(m.Keys, 1)); {
	case m.ttls != nil:
		m.ttlBasis = measured("the time left to " + human.Plural(len(m.ttls), "sampled key"))
	case expiring > 0 && m.MeanTTL > 0:
		m.ttls, m.ttlBasis = []weighted{{0, 1 - expiring}, {m.MeanTTL, expiring}}, measured("the keys that expire, and the mean time left")
	case expiring > 0:
		m.ttls, m.ttlBasis = []weighted{{0, 1 - expiring}, {3600, expiring}}, assumed("the time; the share of keys that expire is measured")
	case m.Keys > 0 && m.CountsExpiring:
		m.ttls, m.ttlBasis = []weighted{{0, 1}}, measured("no key expires")
	default:
		m.ttls, m.ttlBasis = []weighted{{0, 1}}, untold
	}
	if slices.ContainsFunc(m.ttls, func(ttl weighted) bool { return ttl.n > 0 && ttl.n < shortest }) {
		m.ttlBasis += "; raised to 2m, so that no key expires during a study"
	}
	for i, ttl := range m.ttls {
		if ttl.n > 0 {
			m.ttls[i].n = min(max(ttl.n, shortest), longest)
		}
	}
}
