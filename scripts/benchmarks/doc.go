// Package benchmarks sets pipegauge beside redis-benchmark, memtier_benchmark and the system-call
// floor. It needs Linux, two cores and a C compiler. Run it with scripts/bench.
package benchmarks
