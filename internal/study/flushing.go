package study

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// lastFlushingMemcached is the last version that sends its reply after each text get.
var lastFlushingMemcached = []int{1, 6, 34}

// flushNote explains a pipeline that is slow because the server makes a system call for each reply, or returns "".
func flushNote(run *report.Run, target report.Target) string {
	sends := func(kinds ...workload.Kind) bool {
		return slices.ContainsFunc(run.Wire, func(w report.Wire) bool {
			return slices.ContainsFunc(kinds, func(kind workload.Kind) bool { return kind.String() == w.Operation })
		})
	}
	version := make([]int, 3)
	_, err := fmt.Sscanf(target.Version, "%d.%d.%d", &version[0], &version[1], &version[2])
	gets := sends(workload.Get, workload.Gets)
	switch {
	case run.Depth == 1:
	case target.Product == "memcached" && run.Driver == "text-pipeline" && gets && err == nil && slices.Compare(version, lastFlushingMemcached) <= 0:
		return "memcached up to 1.6.34 flushes its reply after every text get, with one system call each, so text-pipeline gains little " +
			"from depth. Later versions send a batch's replies together. A multi-key get (mget in --mix) closes the gap on any version."
	case target.Product == "ARCUS" && (run.Driver == "text-pipeline" || gets && (run.Driver == "binary-quiet" || run.Driver == "arcus-pipe")):
		return "Outside a pipe, ARCUS flushes each reply with a system call of its own, in the text and binary protocols alike, " +
			"so those rows gain little from depth. A multi-key get (mget in --mix) or a pipe has one reply for many."
	}
	return ""
}
