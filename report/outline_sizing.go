package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

const sizingTitle = "Sizing"

var bytesPerKeyWords = map[string]string{
	FromGrowth: "by the growth of the server's memory", FromKeys: "as the server counts single keys",
	FromMean: "the mean of all that the server holds", FromEstimate: "estimated, not measured",
}

func memoryText(bytes float64) string { return human.Bytes(int64(min(bytes, 1<<62))) }

func bandwidthText(bits float64) string {
	text := human.Count(bits)
	number := strings.TrimRight(text, "kMGT")
	return number + " " + text[len(number):] + "bit/s"
}

// SizingTable has a row for each of rate, memory and network, with its count of nodes as a bar.
// The one that binds is chosen, and one that cannot be counted says what it lacks.
func (c *Capacity) SizingTable() *Table {
	t, s := newTable(1, "by", "needed", "a node gives", "nodes"), c.Sizing
	if t.Name = sizingTitle; s == nil {
		return t
	}
	row := func(by string, nodes *int, lacks string, cells func() (needed, given string)) {
		if nodes == nil {
			t.Rows = append(t.Rows, Row{Cells: []string{by}, Span: lacks, RuledOut: true})
			return
		}
		needed, given := cells()
		count := nodesText(nodes, by == BoundByRate && c.AtLeast && *nodes > 1)
		t.Rows = append(t.Rows, Row{Cells: []string{by, needed, given, count}, Bar: float64(*nodes), Chosen: by == s.BoundBy})
	}
	figure := func(n *float64) float64 {
		if n == nil {
			return math.NaN() // a damaged file
		}
		return *n
	}
	noRate, noMemory, noNetwork := "no rate was found", "no node-memory given", "no node-bandwidth given"
	if c.Need == nil {
		noRate = "no need given"
	}
	if s.NodeMemory > 0 {
		noMemory = "the size of the data is not known"
	}
	if s.NodeBandwidth > 0 {
		noNetwork = noRate
	}
	row(BoundByRate, s.ByRate, noRate, func() (string, string) {
		return rate(figure(c.Need)), rate(figure(cmp.Or(s.ShardRate, c.PerNode)) * (1 - c.Headroom))
	})
	row(BoundByMemory, s.ByMemory, noMemory, func() (string, string) {
		return optional(s.MemoryBytes, human.Bytes), memoryText(float64(s.NodeMemory) * (1 - s.Reserve))
	})
	row(BoundByNetwork, s.ByNetwork, noNetwork, func() (string, string) {
		return optional(s.NetworkBits, bandwidthText), bandwidthText(s.NodeBandwidth * (1 - c.Headroom))
	})
	return t.scaleBars()
}

// Deployment spells what to buy, such as "12 shards and 12 replicas: 24 nodes", or "" if that is not known.
func (c *Capacity) Deployment() string {
	s := c.Sizing
	if s == nil || c.Nodes == nil || s.TotalNodes == nil {
		return ""
	}
	text := human.Plural(*s.TotalNodes, "node")
	switch shards, replicas := human.Plural(*c.Nodes, "shard"), human.Plural(*c.Nodes*s.Replicas, "replica"); {
	case s.Replicas > 0 && s.Lose > 0:
		text = fmt.Sprintf("%s, %s and %s: %s", shards, replicas, human.Plural(s.Lose, "spare"), text)
	case s.Replicas > 0:
		text = fmt.Sprintf("%s and %s: %s", shards, replicas, text)
	case s.Lose > 0:
		text = fmt.Sprintf("%s and %s: %s", shards, human.Plural(s.Lose, "spare"), text)
	}
	if c.AtMost(c.Nodes, c.AtLeast) && *c.Nodes > 1 {
		text = "at most " + text
	} else if c.Need != nil && s.ByRate == nil {
		text = "at least " + text
	}
	if s.TotalPrice != nil {
		text += ", at a price of " + priceText(*s.TotalPrice)
	}
	return text
}

func priceText(price float64) string {
	if price < 1 || price > 1e15 {
		return strconv.FormatFloat(price, 'g', 4, 64)
	}
	cents := int64(math.Round(100 * price))
	return strings.TrimSuffix(fmt.Sprintf("%s.%02d", human.Exact(cents/100), cents%100), ".00")
}

func (c *Capacity) sizingSection() section {
	out, s := section{Title: sizingTitle}, c.Sizing
	if s == nil {
		return out
	}
	if s.BytesPerKey != nil {
		out.state("A key", "%s", join(", ", human.Exact(int64(math.Round(*s.BytesPerKey)))+" bytes", bytesPerKeyWords[s.BytesPerKeyFrom]))
	}
	if s.RequestBytes > 0 {
		moved := fmt.Sprintf("%s bytes in, %s out", human.Count(s.RequestBytes), human.Count(s.ReplyBytes))
		if s.Replicas > 0 {
			moved += fmt.Sprintf(", %s to each replica", human.Count(s.ReplicatedBytes))
		}
		out.state("A command", "%s", moved)
	}
	if s.MemoryBytes != nil && (s.DataKeys > 0 || s.NodeMemory > 0 || s.WantHitRatio > 0) {
		held := human.Bytes(*s.MemoryBytes) + " in " + keyCount(s.HeldKeys)
		if s.HitRatio != nil && s.WantHitRatio > 0 {
			held += ", for a hit ratio of " + human.Percent(*s.HitRatio)
		}
		out.state("To hold", "%s", held)
	}
	if c.Nodes == nil {
		return out
	}
	var free []string
	if c.Need != nil {
		free = append(free, human.Percent(c.Headroom)+" headroom")
	}
	if s.NodeMemory > 0 {
		free = append(free, human.Percent(s.Reserve)+" of memory in reserve")
	}
	out.state("Kept free", "%s", strings.Join(free, ", "))
	out.state("Total", "%s", c.Deployment())
	out.Table, out.Lines = c.SizingTable(), s.Caveats
	return out
}

// hitSection reads the curve at round hit ratios, for the layouts that have no chart.
func (s *Sizing) hitSection() section {
	out := section{Title: "Hit ratio by memory, under LRU"}
	if s == nil || s.WantHitRatio == 0 || len(s.HitCurve) == 0 {
		return out
	}
	out.Table = newTable(0, "hit ratio", "keys", "memory")
	add := func(p HitPoint, chosen bool) {
		cells := []string{human.Percent(p.HitRatio), human.Count(math.Round(p.Keys)), memoryText(p.MemoryBytes)}
		out.Table.Rows = append(out.Table.Rows, Row{Cells: cells, Bar: p.MemoryBytes, Chosen: chosen})
	}
	full := s.HitCurve[len(s.HitCurve)-1]
	ratios := []float64{0.5, 0.8, 0.9, 0.95, 0.99, s.WantHitRatio}
	slices.Sort(ratios)
	for _, ratio := range slices.Compact(ratios) {
		if ratio < full.HitRatio-1e-6 {
			add(s.Reaching(ratio), ratio == s.WantHitRatio)
		}
	}
	add(full, s.WantHitRatio >= full.HitRatio-1e-6)
	out.Table.scaleBars()
	return out
}

// Reaching returns the smallest cache on the curve that has a hit ratio, or else the one that holds everything.
func (s *Sizing) Reaching(hitRatio float64) HitPoint {
	var last HitPoint
	for _, p := range s.HitCurve {
		if p.HitRatio >= hitRatio && p.HitRatio > last.HitRatio {
			along := (hitRatio - last.HitRatio) / (p.HitRatio - last.HitRatio)
			between := func(a, b float64) float64 { return a + along*(b-a) }
			return HitPoint{between(last.Keys, p.Keys), between(last.Bytes, p.Bytes), between(last.MemoryBytes, p.MemoryBytes), hitRatio}
		}
		last = p
	}
	return last
}

func (s *Sizing) hitChart() chart {
	c := chart{
		Title: "Hit ratio by memory", X: axis{Label: "Memory for one copy of the data", Unit: "bytes"}, Y: axis{Label: "Hit ratio", Unit: "share"},
		Note: "Computed for a cache that evicts the least recently used key, and stores a key after each miss.",
	}
	if s == nil || s.BytesPerKey == nil || len(s.HitCurve) == 0 {
		return c
	}
	curve := line{Name: "LRU", Style: "solid"}
	wanted, sized := line{Name: "wanted", Style: "dashed", Colour: grey}, line{Name: "sized for", Style: "dots", Colour: green}
	for _, p := range s.HitCurve {
		if !slices.Contains(curve.X, p.MemoryBytes) {
			curve.plot(p.MemoryBytes, &p.HitRatio)
		}
	}
	if s.WantHitRatio > 0 && s.MemoryBytes != nil {
		wanted.plot(0, &s.WantHitRatio)
		wanted.plot(s.HitCurve[len(s.HitCurve)-1].MemoryBytes, &s.WantHitRatio)
		sized.plot(float64(*s.MemoryBytes), s.HitRatio, human.Bytes(*s.MemoryBytes))
	}
	c.add(curve, wanted, sized)
	return c
}
