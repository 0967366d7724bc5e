package pipegauge_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/pipegauge/pipegauge"
)

func ExampleRun() {
	// With "target: redis://127.0.0.1:6379" it measures that server, and not the built-in one.
	scenario := `
mix: get=9,set=1
keys: 100
depth: 16
requests: 2000
`
	result, err := pipegauge.Run(context.Background(), []byte(scenario))
	if err != nil {
		log.Fatal(err)
	}
	run := result.Runs[0]
	fmt.Printf("%s: %d ok, %d failed\n", run.Driver, run.OK, run.Failed())
	// Output: resp-pipeline: 2000 ok, 0 failed
}

// A missed threshold is an error, so a test needs no more than to check it.
func ExampleRun_threshold() {
	scenario := `{"keys": 100, "requests": 100, "rtt": "2ms", "threshold": "p99<1ms"}`
	result, err := pipegauge.Run(context.Background(), []byte(scenario))
	if errors.Is(err, pipegauge.ErrMissed) {
		fmt.Println("missed", result.Thresholds[0].Condition)
	}
	// Output: missed p99<1ms
}

func ExampleOnProgress() {
	var last string
	show := func(p pipegauge.Progress) {
		if p.Phase == "measure" && p.Detail != last {
			last = p.Detail
			fmt.Println(p.Detail)
		}
	}
	scenario := "{kind: sweep, driver: meta-quiet, depths: [4], keys: 100, requests: 100}"
	if _, err := pipegauge.Run(context.Background(), []byte(scenario), pipegauge.OnProgress(show)); err != nil {
		log.Fatal(err)
	}
	// Unordered output:
	// meta-quiet, depth 1
	// meta-quiet, depth 4
}
