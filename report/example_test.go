package report_test

import (
	"fmt"
	"log"
	"os"

	"github.com/pipegauge/pipegauge/report"
)

func ExampleRead() {
	file, err := os.Open("testdata/format1/sweep.json") // as written by 'pipegauge sweep --out sweep.json'
	if err != nil {
		log.Fatal(err)
	}
	result, err := report.Read(file)
	file.Close()
	if err != nil {
		log.Fatal(err)
	}
	best := result.Sweep.Points[*result.Sweep.Recommended]
	fmt.Printf("depth %d: %.0f commands a second\n", best.Depth, best.Throughput)

	// A run keeps its whole histogram, so it has every percentile.
	fmt.Println("p99.5:", result.Runs[best.Runs[0]].Histograms.Latency.Percentile(99.5))
	// Output:
	// depth 256: 142034 commands a second
	// p99.5: 10.575871ms
}
