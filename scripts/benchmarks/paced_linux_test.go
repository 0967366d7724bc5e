package benchmarks

import (
	"fmt"
	"os"
	"strconv"
	"testing"
)

// BenchmarkPaced measures client CPU per GET under a schedule, against the floor on the same schedule.
func BenchmarkPaced(b *testing.B) {
	for _, load := range []struct{ depth, rate int }{{1, 10_000}, {16, 160_000}, {128, 1_200_000}} {
		b.Run(fmt.Sprintf("depth=%d", load.depth), func(b *testing.B) {
			s, perSecond := redis(b), strconv.Itoa(load.rate)
			least := floor(b, s, connections, load.depth)
			least.argv = append(least.argv, perSecond)
			reportBeside(b, least,
				pipegauge(b, "batch", s, load.depth, "--rate", perSecond, "--flow", "batch"),
				pipegauge(b, "linger", s, load.depth, "--rate", perSecond, "--linger", "1ms"))
		})
	}
}

// BenchmarkBaseline sets the cost flat out against that of the build that PIPEGAUGE_BASELINE names.
func BenchmarkBaseline(b *testing.B) {
	earlier := os.Getenv("PIPEGAUGE_BASELINE")
	if earlier == "" {
		b.Skip("PIPEGAUGE_BASELINE is not set")
	}
	for _, depth := range []int{1, 16, 128} {
		b.Run(fmt.Sprintf("depth=%d", depth), func(b *testing.B) {
			s := redis(b)
			baseline := pipegauge(b, "baseline", s, depth)
			baseline.argv[0] = earlier
			reportBeside(b, baseline, pipegauge(b, "pipegauge", s, depth))
		})
	}
}
