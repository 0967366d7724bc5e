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

// LoadElsewhere says that other machines make the load, so that its buffers need not fit in this one.
func (s *Scenario) LoadElsewhere() { s.elsewhere = 1 }

// checkMemory refuses a plan whose commands in flight from this machine could not fit in the given bytes.
func (p *Plan) checkMemory(available float64) error {
	const (
		bookkeeping = 160  // bytes for each command in flight, beside its key and value
		rounding    = 1e-6 // of a share such as a third
	)
	connections, depth := math.Ceil(float64(slices.Max(p.Connections))*(1-p.source.elsewhere)-rounding), float64(slices.Max(p.Depths))
	if available == 0 || connections <= 0 {
		return nil
	}
	var each float64 // bytes for a connection
	advice := "lower --connections, --depth or --value-size"
	for _, w := range p.Workloads {
		for _, s := range w.Spec.Spaces {
			key := float64(max(s.KeyLength, len(s.KeyPrefix)))
			if uses(s, workload.MGet, workload.MGets) {
				key *= float64(s.KeysPerGet)
			}
			each = max(each, depth*(key+mean(s.ValueSize)+bookkeeping))
		}
		if usual, largest := commandBytes(w.Spec); max(depth*(usual+bookkeeping), largest) > each {
			each = max(depth*(usual+bookkeeping), largest)
			advice = "lower --connections, --depth or --value-size, or put fewer placeholders in --command"
		}
	}
	if connections*each <= available {
		return nil
	}
	return fmt.Errorf("%.0f connections at depth %.0f need about %s of buffers, and this machine has %s of memory: %s",
		connections, depth, human.Bytes(int64(min(connections*each, 1<<62))), human.Bytes(int64(available)), advice)
}

// commandBytes is 0 for a workload without commands of the user's own.
func commandBytes(spec workload.Spec) (usual, largest float64) {
	if !slices.ContainsFunc(spec.Spaces, func(s workload.SpaceSpec) bool { return s.Commands != nil }) {
		return 0, 0
	}
	generator, err := workload.New(spec)
	if err != nil { // addWorkload has refused it
		return 0, 0
	}
	return generator.CommandBytes(func(sizes workload.Amount) uint32 { return uint32(math.Ceil(mean(sizes))) })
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
