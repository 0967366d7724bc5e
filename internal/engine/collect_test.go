package engine

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

type twoRows struct{ workload.Load }

func (twoRows) RowName(row uint8) string { return []string{"get", "set"}[row] }

// BenchmarkCollector gives the time to sum one interval of 64 workers, whose latencies are spread from 20 µs to 20 ms.
// The collector keeps up while that is less than the interval.
func BenchmarkCollector(b *testing.B) {
	for name, config := range map[string]*Config{"flat-out": {}, "paced": {Schedule: &workload.Schedule{}}} {
		b.Run(name, func(b *testing.B) {
			config.Load, config.Interval = twoRows{}, time.Second
			workers, random := make([]*worker, 64), rand.New(rand.NewPCG(1, 2))
			for i := range workers {
				workers[i] = &worker{config: config, recorder: newRecorder(false, config.paced())}
			}
			for b.Loop() {
				b.StopTimer()
				for _, w := range workers {
					s := <-w.empty
					for i := range 20_000 {
						d := time.Duration(20e3 * math.Pow(1000, random.Float64()))
						s.ended(uint8(i%2), drivers.OK, outcomes{commands: 1}, &flight{}, d)
						record(s.batch, d, 1)
						s.readLag.record(d, 1)
						if config.paced() {
							s.paced(&flight{sent: d}, 2*d, times{d, d, d, d}, 1)
						}
					}
					s.last = true
					w.full <- s
				}
				b.StartTimer()
				collect(config, workers, clock(), make(chan report.Interval, 1))
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(b.N), "ms/interval")
		})
	}
}
