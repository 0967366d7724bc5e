package report

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

var (
	offeredAxis  = axis{Label: "Offered commands a second", Unit: "rate"}
	latencyBound = regexp.MustCompile(`(?i)(?:^|,)(max|median|p[\d.]+)<=?([^,]+)`)
)

// LatencyBound returns the first percentile that the SLO bounds, with the bound in microseconds, or else 99 and nil.
func (c *Capacity) LatencyBound() (percentile float64, bound *float64) {
	if parts := latencyBound.FindStringSubmatch(c.SLO); parts != nil {
		name := strings.ToLower(parts[1])
		digits := cmp.Or(map[string]string{"max": "100", "median": "50"}[name], name[1:])
		if len(digits) > 2 && digits[0] == '9' && !strings.Contains(digits, ".") { // p999 is p99.9
			digits = digits[:2] + "." + digits[2:]
		}
		percentile, nameErr := strconv.ParseFloat(digits, 64)
		if limit, err := time.ParseDuration(parts[2]); err == nil && nameErr == nil {
			return percentile, inMicros(int64(limit))
		}
	}
	return 99, nil
}

func (r *Result) capacityChart() chart {
	c := chart{Title: "Latency by offered load", X: offeredAxis, Y: latencyAxis, Note: "The SLO is " + r.Capacity.SLO + "."}
	percentile, bound := r.Capacity.LatencyBound()
	at := func(trial Trial, p float64) *float64 { return r.runOf(trial).latencyAt(p) }
	missed := line{Name: "missed the SLO", Style: "dots", Colour: red}
	found := line{Name: "capacity", Style: "dots", Colour: green}
	limit := line{Name: "SLO", Style: "dashed", Colour: red}
	for i, search := range r.Capacity.AllSearches() {
		depth := ", depth " + strconv.Itoa(search.Depth)
		tail := line{Name: "p" + strconv.FormatFloat(percentile, 'f', -1, 64) + depth, Style: "marked", Colour: i}
		median := line{Name: "p50" + depth, Style: "dashed", Colour: i}
		for _, trial := range search.lastAtEachRate() {
			median.plot(trial.Rate, at(trial, 50))
			tail.plot(trial.Rate, at(trial, percentile))
			limit.plot(trial.Rate, bound)
			if !trial.Met {
				missed.plot(trial.Rate, at(trial, percentile))
			}
		}
		if trial := search.finalTrial(); trial != nil {
			found.plot(trial.Rate, at(*trial, percentile))
		}
		c.add(tail, median)
	}
	c.add(limit, missed, found)
	if answer := r.Capacity.Rate; answer != nil && finite(*answer) {
		c.Mark = &mark{*answer, "capacity " + rate(*answer)}
		if r.Capacity.AtLeast {
			c.Mark.Label = "at least " + rate(*answer)
		}
	}
	return c
}

// achievedChart is empty where every rate was kept, since its lines would be one.
func (r *Result) achievedChart() chart {
	short := false
	c := chart{Title: "Achieved against offered load", X: offeredAxis, Y: throughputAxis}
	offered := line{Name: "offered", Style: "dashed", Colour: grey}
	for i, search := range r.Capacity.AllSearches() {
		achieved := line{Name: "achieved, depth " + strconv.Itoa(search.Depth), Style: "marked", Colour: i}
		for _, trial := range search.lastAtEachRate() {
			achieved.plot(trial.Rate, &r.runOf(trial).Throughput)
			short = short || r.fellShort(trial)
			if !slices.Contains(offered.X, trial.Rate) {
				offered.plot(trial.Rate, &trial.Rate)
			}
		}
		c.add(achieved)
	}
	if !short {
		return chart{}
	}
	c.add(offered)
	return c
}

func (r *Result) fellShort(trial Trial) bool { return r.runOf(trial).Throughput < 0.98*trial.Rate }

// bends reports whether a curve says more than that hits grow in step with memory.
func bends(curve []HitPoint) bool {
	return slices.ContainsFunc(curve, func(p HitPoint) bool {
		full := curve[len(curve)-1]
		return math.Abs(p.HitRatio-full.HitRatio*p.MemoryBytes/full.MemoryBytes) > 0.02
	})
}

// lastAtEachRate lets a confirmation stand for the trials before it, and leaves out those that say nothing of the server.
func (s *Search) lastAtEachRate() []Trial {
	trials := slices.DeleteFunc(s.byRate(), func(trial Trial) bool { return trial.Spoiled })
	slices.Reverse(trials)
	return slices.CompactFunc(trials, func(a, b Trial) bool { return a.Rate == b.Rate })
}
