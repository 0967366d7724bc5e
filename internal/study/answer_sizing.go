package study

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

// farLarger is how many times the sample's keys a node may hold before the answer doubts the rate.
const farLarger = 10

// sizing says what to buy, what decided that, and what the count does not cover.
func (p *prose) sizing(r *report.Result) {
	c, s := r.Capacity, r.Capacity.Sizing
	if s == nil { // of an earlier release
		c = Size(r, *cmp.Or(c.Need, new(0.0)), c.Headroom, report.Requirements{})
		s = c.Sizing
	}
	if c.Nodes != nil {
		p.say("For %s you need %s, assuming that load is sharded evenly.", requirement(c), c.Deployment())
		p.binding(c)
	}
	if base := c.Baseline(); base != nil && base.Nodes != nil && c.Nodes != nil && c.Depth > 1 {
		noun := "node"
		if s.Replicas+s.Lose > 0 {
			noun = "shard"
		}
		p.say("Without pipelining you need %s.", atMost(human.Plural(*base.Nodes, noun), *base.Nodes > 1 && c.AtMost(base.Nodes, base.AtLeast)))
	}
	p.hitRatio(s)
	p.coverage(c)
	if s.BytesPerKeyFrom == report.FromEstimate && (s.NodeMemory > 0 || s.DataKeys > 0 || s.WantHitRatio > 0) {
		p.say("The server did not tell what a key takes, so its %.0f bytes are an estimate: measure on one real node, with a prefill.", *s.BytesPerKey)
	}
	if c.Nodes != nil && c.Rate != nil && s.SampleKeys > 0 {
		sample := float64(s.SampleKeys) / float64(max(1, targetAt(r, r.Featured().Target).Nodes))
		if held := float64(s.HeldKeys) / float64(*c.Nodes); held >= farLarger*sample {
			p.say("The sample of %s keys a node is far smaller than the %s that each will hold, and a full node is slower: check with more --keys.",
				human.Count(sample), human.Count(held))
		}
	}
}

func requirement(c *report.Capacity) string {
	var parts []string
	s := c.Sizing
	if c.Need != nil && (s.ByRate != nil || s.ByNetwork != nil) {
		parts = append(parts, fmt.Sprintf("%s with %.4g%% headroom", perSecond(*c.Need), 100*c.Headroom))
	}
	if s.ByMemory != nil && s.MemoryBytes != nil {
		parts = append(parts, human.Bytes(*s.MemoryBytes)+" of data")
	}
	return joinWithAnd(parts)
}

func atMost(count string, bound bool) string {
	if bound {
		return "at most " + count
	}
	return count
}

func (p *prose) binding(c *report.Capacity) {
	s := c.Sizing
	var others []string
	for _, by := range []struct {
		name, subject string
		nodes         *int
	}{{report.BoundByRate, "the rate", s.ByRate}, {report.BoundByMemory, "memory", s.ByMemory}, {report.BoundByNetwork, "the network", s.ByNetwork}} {
		if by.nodes == nil || by.name == s.BoundBy {
			continue
		}
		count := atMost(human.Exact(int64(*by.nodes)), by.name == report.BoundByRate && c.AtLeast && *by.nodes > 1)
		if others == nil {
			count = "alone would need " + count
		}
		others = append(others, by.subject+" "+count)
	}
	subjects := map[string]string{report.BoundByRate: "The rate", report.BoundByMemory: "Memory", report.BoundByNetwork: "The network"}
	if others != nil {
		p.say("%s binds; %s.", subjects[s.BoundBy], joinWithAnd(others))
	}
}

func (p *prose) hitRatio(s *report.Sizing) {
	switch want := human.Percent(s.WantHitRatio); {
	case s.WantHitRatio == 0:
	case s.HitRatio == nil || s.MemoryBytes == nil:
		p.say("There is no curve of the hit ratio, which needs reads of known keys, so --want-hit-ratio changed nothing.")
	case *s.HitRatio < s.WantHitRatio-1e-6:
		why := "the other reads are of keys that were deleted or not yet written"
		if slices.ContainsFunc(s.KeyUses, func(u report.KeyUse) bool { return u.Misses > 0 }) {
			why = "the workload's hit-ratio sends the other reads to keys that never exist"
		}
		p.say("No size gives a hit ratio of %s: holding everything gives %s, since %s.", want, human.Percent(*s.HitRatio), why)
	default:
		p.say("A hit ratio of %s needs %s of the %s keys, in %s.", want, human.Count(float64(s.HeldKeys)),
			human.Count(float64(cmp.Or(s.DataKeys, s.SampleKeys))), human.Bytes(*s.MemoryBytes))
	}
}

// coverage names the counts that are missing, since any of them may be the largest.
func (p *prose) coverage(c *report.Capacity) {
	s := c.Sizing
	covered := "the rate"
	if s.ByNetwork != nil {
		covered = "the rate and the network"
	}
	switch {
	case s.ByMemory != nil && c.Need == nil:
		p.say("This covers memory only: give --need to size by the rate too.")
	case c.Nodes != nil && s.ByRate == nil:
		p.say("No rate was found, so the count leaves it out, and the rate may need more.")
	case s.ByMemory != nil, c.Rate == nil:
	case s.NodeMemory > 0:
		p.say("This covers %s only: the size of the data is not known.", covered)
	case s.DataKeys > 0 && s.MemoryBytes != nil:
		p.say("This covers %s only: give --node-memory to size for the %s of data too.", covered, human.Bytes(*s.MemoryBytes))
	default:
		p.say("This covers %s only: give --data-keys and --node-memory to size by memory too.", covered)
	}
	if s.ByMemory != nil && s.DataKeys == 0 {
		p.say("The data is taken to be the %s keys of the workload: give --data-keys if there are more.", human.Count(float64(s.SampleKeys)))
	}
}

// caveats lists what a count of nodes leaves out or assumes.
func caveats(c *report.Capacity, readFromReplicas bool) []string {
	if c.Nodes == nil {
		return nil
	}
	s := c.Sizing
	left := []string{"hot keys and uneven shards", "growth"}
	if s.ByMemory != nil {
		left = append(left, "fragmentation, forks and buffers, which the reserve must cover")
	}
	if s.ByNetwork != nil {
		left = append(left, "packet headers and TLS")
	}
	if s.Replicas > 0 {
		left = append(left, "the CPU that replication takes, and full syncs")
	}
	var p prose
	p.say("Left out: %s.", strings.Join(left, "; "))
	switch {
	case s.ShardRate != nil:
		p.say("Replicas are taken to serve the reads, as those that were measured did.")
	case readFromReplicas:
		p.say("The count by rate includes the replicas that served the reads. For shards, set --replicas to as many as were measured.")
	case s.Replicas > 0:
		p.say("Replicas are taken to serve no reads.")
	}
	if s.Lose > 0 && s.Replicas == 0 {
		p.say("With no replicas, a lost node's keys miss until they are written again.")
	}
	if s.WantHitRatio > 0 && s.HitRatio != nil {
		p.say("The hit ratio is that of exact LRU with no expiry, where each miss is followed by a write.")
		if len(s.KeyUses) == 0 {
			p.say("The curve is of the trace as it is: a short or sampled trace needs less memory than the real traffic.")
		}
	}
	return p
}
