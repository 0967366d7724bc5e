package plan

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/pbnjay/memory"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/workload"
)

// machineMemory is the memory of this machine or of its container, in bytes; 0 if unknown.
func machineMemory() float64 {
	total := float64(memory.TotalMemory())
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile(path)
		if limit, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil {
			total = min(total, limit)
		}
	}
	return total
}

// checkMemory refuses a plan whose commands in flight could not fit in the given bytes.
func (p *Plan) checkMemory(available float64) error {
	const bookkeeping = 160 // bytes for each command in flight, beside its key and value
	var largest float64
	for _, w := range p.Workloads {
		for _, s := range w.Spec.Spaces {
			key := float64(max(s.KeyLength, len(s.KeyPrefix)))
			if uses(s, workload.MGet, workload.MGets) {
				key *= float64(s.KeysPerGet)
			}
			largest = max(largest, key+mean(s.ValueSize))
		}
	}
	connections, depth := slices.Max(p.Connections), slices.Max(p.Depths)
	needed := float64(connections) * float64(depth) * (largest + bookkeeping)
	if available == 0 || needed <= available {
		return nil
	}
	return fmt.Errorf("%d connections at depth %d need about %s of buffers, and this machine has %s of memory: "+
		"lower --connections, --depth or --value-size",
		connections, depth, human.Bytes(int64(needed)), human.Bytes(int64(available)))
}

func mean(a workload.Amount) float64 {
	if a.Sigma > 0 {
		return min(a.Median*math.Exp(a.Sigma*a.Sigma/2), float64(a.Ranges[0].Max))
	}
	var sum, weights float64
	for _, r := range a.Ranges {
		sum += r.Weight * (float64(r.Min) + float64(r.Max)) / 2
		weights += r.Weight
	}
	return sum / weights
}
