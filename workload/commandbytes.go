package workload

import "slices"

// CommandBytes measures the user's own commands with every placeholder filled in, and values of the size that
// valueSize picks from a key space's. It returns the largest command, and the highest mean by weight of a key space.
func (g *Generator) CommandBytes(valueSize func(Amount) uint32) (mean, largest float64) {
	sums, weights := map[*traffic]float64{}, map[*traffic]float64{}
	for _, e := range g.entries {
		if weights[e.traffic] += e.weight; e.op.Kind != Command {
			continue
		}
		parts, size := append([]Op{e.op}, e.rest...), valueSize(e.traffic.ValueSize)
		for _, op := range parts {
			var bytes float64
			for _, word := range op.Space.template.words() {
				bytes += float64(word.longest(size))
			}
			sums[e.traffic] += e.weight * bytes / float64(len(parts))
			largest = max(largest, bytes)
		}
	}
	for t, sum := range sums {
		mean = max(mean, sum/weights[t])
	}
	return mean, largest
}

// words lists the arguments of a template's commands, and the data block that the text protocol adds.
func (t *template) words() []pattern {
	words := slices.Concat(t.commands...)
	if t.text != nil && !slices.ContainsFunc(words, func(p pattern) bool { return p.longest(1) != p.longest(2) }) {
		words = append(words, t.text.block...)
	}
	return words
}
