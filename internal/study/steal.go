package study

import (
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/report"
)

// stealTimes is the seconds, by core, for which the host has kept this virtual machine waiting. Only Linux tells.
type stealTimes map[string]float64

func readStealTimes() stealTimes {
	stat, _ := os.ReadFile("/proc/stat") // empty elsewhere
	return parseStealTimes(string(stat))
}

func parseStealTimes(stat string) stealTimes {
	const column, ticksPerSecond = 8, 100
	times := stealTimes{}
	for line := range strings.Lines(stat) {
		if !strings.HasPrefix(line, "cpu") {
			break
		}
		if fields := strings.Fields(line); len(fields) > column && fields[0] != "cpu" {
			ticks, _ := strconv.ParseFloat(fields[column], 64)
			times[fields[0]] = ticks / ticksPerSecond
		}
	}
	return times
}

// mostSince is the most that any core has lost since the reading.
func (before stealTimes) mostSince() (most float64) {
	if len(before) == 0 {
		return 0
	}
	now := readStealTimes()
	for core, earlier := range before {
		most = max(most, now[core]-earlier)
	}
	return math.Round(most*1e3) / 1e3
}

// missedBySteal reports whether the time stolen from a server on the load machine can account for a missed bound
// on latency: it is as long as the delay, and the commands that it cannot have held up kept the bound.
func missedBySteal(condition gate.Condition, run *report.Run) bool {
	const (
		aftermath    = 5   // a stall holds up commands for this many times its length, while the server catches up
		fewestSpared = 0.1 // some must show that the server can keep the bound
	)
	whole, timed := condition.Latency(&run.Measurement)
	if !timed || run.StolenSeconds < harmfulStalls*run.Seconds || whole > seconds(run.StolenSeconds) {
		return false
	}
	// A core is stolen only while it has work, so under a light load all of it falls on the few commands.
	inFlight := min(run.Seconds, float64(run.Traffic.Batches)*run.ServiceTimes().Mean().Seconds())
	spared := max(fewestSpared, 1-aftermath*run.StolenSeconds/inFlight)
	return !exceeds([]gate.Condition{condition}, gate.WithoutClient(&run.Measurement).Histograms.Latency.Percentile(100*spared))
}
