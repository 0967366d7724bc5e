package plan

import (
	"errors"
	"slices"

	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/report"
)

const (
	sizing = ModeCapacity | ModeDash

	maxDataKeys = 1e15
	maxReplicas = 100
	maxLost     = 10_000
)

var sizingSettings = []*setting{
	{
		name: "data-keys", arg: "N", modes: sizing,
		help:  "keys in the whole data set; --keys is the sample that is measured (default: the sample is all)",
		apply: into(count[int64](1, maxDataKeys), func(r *resolver) *int64 { return &r.Sizing.DataKeys }),
	},
	{
		name: "want-hit-ratio", arg: "SHARE", modes: sizing,
		help: "hold only as much of the data as this hit ratio needs, under LRU eviction",
		apply: func(r *resolver, text string) (err error) {
			if r.Sizing.WantHitRatio, err = units.Share(text); err == nil && r.Sizing.WantHitRatio == 0 {
				err = errors.New("must be above 0")
			}
			return err
		},
	},
	{
		name: "node-memory", arg: "SIZE", modes: sizing,
		help: "the memory of one node, such as 13GiB; gives the number of nodes by memory",
		apply: func(r *resolver, text string) (err error) {
			if r.Sizing.NodeMemory, err = units.Memory(text); err == nil && r.Sizing.NodeMemory < 1e5 {
				err = errors.New("is too small for a node: give a unit, as in 13GiB")
			}
			return err
		},
	},
	{
		name: "reserve", arg: "SHARE", modes: sizing, defaultValue: "25%",
		help:   "share of each node's memory to keep free, for forks, buffers and fragmentation",
		unless: func(r *resolver) string { return when(r.Sizing.NodeMemory == 0, "needs --node-memory") },
		apply: func(r *resolver, text string) (err error) {
			if r.Sizing.Reserve, err = units.Share(text); r.Sizing.Reserve == 1 {
				return errors.New("must be below 100%")
			}
			return err
		},
	},
	{
		name: "node-bandwidth", arg: "RATE", modes: sizing,
		help: "the bandwidth of one node, each way, such as 10Gbit; with --need, gives the number of nodes by network",
		apply: func(r *resolver, text string) (err error) {
			if r.Sizing.NodeBandwidth, err = units.Bandwidth(text); err == nil && r.Sizing.NodeBandwidth < 1e3 {
				err = errors.New("must be at least 1kbit")
			}
			return err
		},
	},
	{
		name: "replicas", arg: "N", modes: sizing,
		help:  "replicas of each shard",
		apply: into(count[int](0, maxReplicas), func(r *resolver) *int { return &r.Sizing.Replicas }),
	},
	{
		name: "lose", arg: "N", modes: sizing,
		help:  "nodes that may be lost with the target still met",
		apply: into(count[int](0, maxLost), func(r *resolver) *int { return &r.Sizing.Lose }),
	},
	{
		name: "node-price", arg: "AMOUNT", modes: sizing,
		help:  "the price of one node, as a number in any unit",
		apply: into(positive(1e12), func(r *resolver) *float64 { return &r.Sizing.NodePrice }),
	},
}

// SizingNames lists the settings that turn a capacity into nodes, and have no effect on what is measured.
func SizingNames() []string {
	return slices.Concat([]string{"need", "headroom"}, mapped(sizingSettings, func(s *setting) string { return s.name }))
}

// ResolveSizing returns a plan that has only the settings of [SizingNames]. An empty text is the default,
// and a setting that lacks the one that it refines is passed over.
func ResolveSizing(texts map[string]string) (*Plan, error) {
	r := &resolver{Plan: &Plan{Kind: report.KindCapacity}, mode: ModeCapacity, given: values{}}
	for _, name := range SizingNames() {
		if texts[name] != "" {
			r.given[name] = value{texts: []string{texts[name]}, layer: fromFlag, ignorable: true}
		}
		s := lookup(name)
		v, err := r.valueOf(s)
		if err != nil {
			return nil, err
		}
		for _, text := range v.texts {
			if err := s.apply(r, text); err != nil {
				return nil, v.invalid(s, text, err)
			}
		}
	}
	return r.Plan, nil
}
