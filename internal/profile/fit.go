package profile

import (
	"math"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
)

// The counters give three means that sizes must explain: the bytes in and out for a command, and the memory for a key.

func (m *model) shape(c *class) family.Shape {
	var expiring []weighted
	for _, ttl := range m.ttls {
		expiring = append(expiring, weighted{min(ttl.n, 1), ttl.weight})
	}
	return family.Shape{
		KeyLength: m.keyLength.n, Size: mean(c.sizes) * m.scale, Elements: c.elements.n, HitRatio: m.hitRatio.n, Expiring: mean(expiring),
		KeysPerRead: m.keysPerRead.n, KeysPerWrite: m.keysPerWrite.n, ElementsPerRead: m.elementsPerRead.n,
	}
}

// bytes is what the model's mean command sends and receives.
func (m *model) bytes() (in, out float64) {
	for _, c := range m.classes {
		shape := m.shape(c)
		for _, u := range c.uses {
			sent, received := m.server.Bytes(u.Command, shape)
			in, out = in+u.share*sent, out+u.share*received
		}
	}
	return in, out
}

func (m *model) bytesIn() float64  { in, _ := m.bytes(); return in }
func (m *model) bytesOut() float64 { _, out := m.bytes(); return out }

// seenBytes is the bytes of a real command in one direction, or 0 if they say nothing of those that are modelled.
func (m *model) seenBytes(direction family.Total) float64 {
	if m.covered < 0.9 || m.drowned() {
		return 0
	}
	return max(0, m.Totals[direction]/m.rate)
}

// drowned reports whether the clients did so little that monitoring sways the counts of bytes and reads.
func (m *model) drowned() bool {
	const fewest = 200
	return m.rate*max(m.seconds, 1) < fewest || m.Totals[family.Commands] > 2*m.rate
}

// memory is what all keys would take if they were as the model's.
func (m *model) memory() (bytes float64) {
	const steps = 9
	for _, c := range m.classes {
		shape := m.shape(c)
		footprints := make([]weighted, 0, len(c.sizes)*steps)
		for _, size := range c.sizes {
			for i := range steps {
				shape.Size = size.n * m.scale * (1 + m.spread*(float64(2*i+1)/steps-1))
				footprints = append(footprints, weighted{m.server.Footprint(c.dataType, shape), size.weight})
			}
		}
		bytes += c.share * m.Keys * mean(footprints)
	}
	return bytes
}

// ownMemory is about how many bytes a server allocates for itself after it has started.
const ownMemory = 1e6

// explainsMemory allows for the error of the estimate, which is a share, some bytes a key, and a server's own allocations.
func (m *model) explainsMemory(tolerance float64) bool {
	return m.Memory == 0 || m.Keys == 0 || math.Abs(m.memory()-m.Memory) < max(tolerance*m.Memory, 32*m.Keys)+ownMemory
}

// solve sets x within bounds so that a figure that rises with it comes nearest to a goal, and reports whether it got there.
// Where the goal is unknown, or x hardly matters to it, x stays.
func solve(x *float64, low, high float64, figure func() float64, goal float64) bool {
	was := *x
	at := func(n float64) float64 { *x = n; return figure() }
	if goal <= 0 || at(was*2) < 1.02*at(was) {
		return false
	}
	reached := at(low) <= goal && at(high) >= goal
	for range 40 {
		if middle := math.Sqrt(low * high); at(middle) < goal {
			low = middle
		} else {
			high = middle
		}
	}
	return reached
}

// solveCount is solve for a whole number, which stays as it was unless the goal is reached.
func solveCount(f *figure, low, high float64, of func() float64, goal float64, how string) {
	if was := f.n; solve(&f.n, low*0.7, high, of, goal) {
		f.n, f.basis = max(low, math.Round(f.n)), measured(how)
	} else {
		f.n = was
	}
}

func (m *model) fit() {
	var largest float64
	for _, c := range m.classes {
		largest = max(largest, mean(c.sizes))
	}
	low, high := 1/(1+m.leeway), 1+m.leeway
	if math.IsInf(m.leeway, 1) {
		low, high = 1/largest, largestSize/2/largest
	}
	if m.fitTraffic(low, high); !m.explainsMemory(near) {
		m.fitMemory(low, high)
		if m.elementsPerRead.basis != untold {
			m.fitRanges(m.seenBytes(family.BytesOut))
		}
	}
}

// near is how far the model's memory may be from the server's, as a share.
const near = 0.05

// fitMemory overrules the traffic, since memory binds most caches.
func (m *model) fitMemory(low, high float64) {
	if m.fitRangedKeys(); m.explainsMemory(near) {
		return
	}
	m.fitCounters()
	var collections float64
	for _, c := range m.classes {
		if c.dataType.Collection() && c.elements.basis == untold {
			collections += c.share
		}
	}
	if collections >= 0.5 {
		m.fitElements()
	}
	for _, c := range m.classes {
		if c.guessed && c.share > 0 && !m.explainsMemory(near) {
			solve(&c.sizes[0].n, 1, largestElement, m.memory, m.Memory)
		}
	}
	if m.explainsMemory(near) || m.leeway == 0 {
		return
	}
	if math.IsInf(m.leeway, 1) {
		m.spread = 1.0 / 3 // one size would be rounded up by the allocator as no mix of sizes is
		m.sizeBasis = byMemory
	} else {
		m.sizeBasis += ", scaled to the memory in use"
	}
	solve(&m.scale, low, high, m.memory, m.Memory)
}

func (m *model) fitTraffic(low, high float64) {
	in, out := m.seenBytes(family.BytesIn), m.seenBytes(family.BytesOut)
	ranges := m.shareOf(func(u use) bool { return u.Returns == family.SomeElements || u.Returns == family.AllElements })
	pairs := m.shareOf(func(u use) bool { return strings.Contains(u.Template, "{pairs}") })
	byReplies := ranges == 0 && solve(&m.scale, low, high, m.bytesOut, out)
	if !byReplies {
		m.scale = 1
	}
	switch guessed := math.IsInf(m.leeway, 1); {
	case byReplies && guessed:
		m.sizeBasis = measured("the mean, from the bytes of the replies")
	case byReplies:
	case (guessed || pairs == 0) && solve(&m.scale, low, high, m.bytesIn, in):
		if guessed && m.keyLength.basis == untold {
			m.sizeBasis = assumed("the bytes of the requests, less the assumed key")
		} else if guessed {
			m.sizeBasis = measured("the mean, from the bytes of the requests")
		}
	case guessed && in > 0 && m.scale < 1: // the requests are smaller than the assumed key
		m.scale = max(m.scale, 3.0/usualSize)
	default:
		m.scale = 1
	}
	if pairs > 0 {
		solveCount(&m.keysPerWrite, 1, 100, m.bytesIn, in, "from the bytes of the requests")
		if m.keysPerWrite.basis == untold && m.keyLength.basis == untold {
			if solveCount(&m.keyLength, 4, longestKey, m.bytesIn, in, ""); m.keyLength.basis != untold {
				m.keyLength.basis = assumed("the bytes of the requests, less the assumed arguments")
			}
		}
	} else if m.keyLength.basis == untold && math.Abs(m.bytesIn()-in) > 0.5 {
		solveCount(&m.keyLength, 4, longestKey, m.bytesIn, in, "the mean, from the bytes of the requests")
		if byReplies && solve(&m.scale, low, high, m.bytesOut, out) { // a reply may repeat its key
			for range 8 {
				solveCount(&m.keyLength, 4, longestKey, m.bytesIn, in, "the mean, from the bytes of the requests")
				solve(&m.scale, low, high, m.bytesOut, out)
			}
		}
	}
	m.fitRanges(out)
}

// ranged lists the collections of unknown size of which a read returns many elements.
func (m *model) ranged() []*class {
	return slices.DeleteFunc(slices.Clone(m.classes), func(c *class) bool {
		return c.elements.basis != untold || !slices.ContainsFunc(c.uses, func(u use) bool { return u.Returns >= family.SomeElements })
	})
}

// fitRanges finds how many elements a read returns. Collections of unknown size are made large enough for that.
func (m *model) fitRanges(out float64) {
	unknown := m.ranged()
	follow := func() float64 {
		for _, c := range unknown {
			c.elements.n = m.elementsPerRead.n
		}
		return m.bytesOut()
	}
	solveCount(&m.elementsPerRead, 1, 10_000, follow, out, "from the bytes of the replies")
	follow()
}

// fitRangedKeys takes collections to be few where the replies show them to be large and the memory has no room for many.
func (m *model) fitRangedKeys() {
	ranged, was := m.ranged(), map[*class]float64{}
	var share float64
	for _, c := range m.classes {
		if was[c] = c.share; slices.Contains(ranged, c) && c.keyBasis == byCommands {
			share += c.share
		}
	}
	if share == 0 || share > 0.999 || m.elementsPerRead.basis == untold || m.memory() < m.Memory {
		return
	}
	factor := 1.0
	follow := func() float64 {
		for _, c := range m.classes {
			if c.share = was[c] * (1 - share*factor) / (1 - share); slices.Contains(ranged, c) {
				c.share = was[c] * factor
			}
		}
		return m.memory()
	}
	solve(&factor, min(1, 1/(share*min(m.Keys, mostKeys))), 1, follow, m.Memory) // down to one key of the sample
	follow()
	for _, c := range ranged {
		c.keyBasis, c.elements.basis = byMemory, assumed("as many as a read returns")
	}
}

// fitCounters finds how many of the keys are counters, where nothing else tells.
func (m *model) fitCounters() {
	values, counters := m.class(family.Strings), m.class(family.CounterKeys)
	if values == nil || counters == nil || values.keyBasis != byCommands {
		return
	}
	both, was := values.share+counters.share, values.share
	follow := func() float64 {
		counters.share = both - values.share
		return m.memory()
	}
	if solve(&values.share, both/20, both, follow, m.Memory) {
		values.keyBasis, counters.keyBasis = byMemory, byMemory
	} else {
		values.share = was
	}
	follow()
}

func (m *model) fitElements() {
	elements := figure{usualElements, untold}
	follow := func() float64 {
		for _, c := range m.classes {
			if c.dataType.Collection() && c.elements.basis == untold {
				c.elements.n = elements.n
			}
		}
		return m.memory()
	}
	solve(&elements.n, 1, mostElements, follow, m.Memory)
	elements.n = math.Round(elements.n)
	follow()
	for _, c := range m.classes {
		if c.elements.basis == untold {
			c.elements.basis = byMemory
		}
	}
}
