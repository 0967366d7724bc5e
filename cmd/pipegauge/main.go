// Command pipegauge is a load generator and latency benchmark for caches.
package main

import "github.com/pipegauge/pipegauge/cmd"

func main() { cmd.Execute() }
