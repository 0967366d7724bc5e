package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// simulate runs connections against one first-come, first-served server, batch by batch.
// A batch costs 10 µs and each command 1 µs, give or take the jitter.
func simulate(depth, connections int, rtt time.Duration, jitter float64) Observation {
	const batch, command, batches = 10e-6, 1e-6, 5000
	random := rand.New(rand.NewPCG(uint64(depth), uint64(connections)))
	arrivals := make([]float64, connections)
	var free float64
	for range batches {
		next := slices.Index(arrivals, slices.Min(arrivals))
		free = max(free, arrivals[next]) + (batch+command*float64(depth))*(1-jitter+jitter*random.ExpFloat64())
		arrivals[next] = free + rtt.Seconds() - batch
	}
	return Observation{Depth: depth, Connections: connections, RTT: rtt, Throughput: batches * float64(depth) / free}
}

func sweep(connections []int, rtt time.Duration, jitter float64) []Observation {
	var observations []Observation
	for _, n := range connections {
		for depth := 1; depth <= 256; depth *= 2 {
			observations = append(observations, simulate(depth, n, rtt, jitter))
		}
	}
	return observations
}

func TestAFitPredictsFourTimesTheRTT(t *testing.T) {
	const rtt = 500 * time.Microsecond
	for _, connections := range [][]int{{1}, {4}, {16}, {1, 8, 64}} {
		for _, jitter := range []float64{0, 0.5, 1} {
			m, err := Fit(sweep(connections, rtt, jitter))
			if err != nil {
				t.Fatal(err)
			}
			if _, worst := m.Errors(sweep(connections, 4*rtt, jitter)); worst > 0.1 {
				t.Errorf("%v connections, jitter %g: off by %.0f%% with %v", connections, jitter, 100*worst, m.Parameters())
			}
		}
	}
}

// inRounds is a sweep of 16 connections that have fallen into two bunches. The server answers a bunch
// only when it has done all its batches, at 15 µs each and 1 µs a command.
func inRounds(rtt time.Duration) []Observation {
	const connections, bunches, batch, command = 16, 2, 15e-6, 1e-6
	var observations []Observation
	for depth := 1; depth <= 256; depth *= 2 {
		round := connections / bunches * (batch + command*float64(depth))
		cycle := max(rtt.Seconds()-batch+round, bunches*round)
		observations = append(observations, Observation{depth, connections, rtt, float64(connections*depth) / cycle})
	}
	return observations
}

func TestWaitingWithinABunchOutlastsALongerRTT(t *testing.T) {
	m, err := Fit(inRounds(500 * time.Microsecond))
	if err != nil {
		t.Fatal(err)
	}
	if _, worst := m.Errors(inRounds(2 * time.Millisecond)); worst > 0.05 {
		t.Errorf("off by %.0f%% with %v", 100*worst, m.Parameters())
	}
}

func TestAFitRecoversTheServersCosts(t *testing.T) {
	m, err := Fit(sweep([]int{1, 8, 64}, 200*time.Microsecond, 0))
	if err != nil {
		t.Fatal(err)
	}
	if p := m.Parameters(); math.Abs(p["batch_us"]-10) > 1 || math.Abs(p["command_us"]-1) > 0.05 {
		t.Errorf("%v", p)
	}
	if limit := m.Throughput(10_000, 1000, 0); limit > 1.05e6 {
		t.Errorf("it predicts %g a second of a server that does a million", limit)
	}
}
