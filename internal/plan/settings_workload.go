package plan

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/textfile"
	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/workload"
)

var workloadSettings = []*setting{
	{
		name: "preset", arg: "NAME", modes: generating, choices: presetNames, unless: notWithTrace,
		help:  "start from a ready-made workload; see 'pipegauge presets'",
		apply: func(*resolver, string) error { return nil }, // Resolve has put it under the scenario
	},
	{
		name: "workload-name", arg: "TEXT", modes: studies | ModeDash, unless: notWithTrace,
		help:  "what results call the workload",
		apply: into(verbatim, func(r *resolver) *string { return &r.workloadName }),
	},
	orderSetting,
}

var valueContents = []string{"random", "compressible", "constant"}

// weightSetting exists only inside a key space.
var weightSetting = &setting{
	name: "weight", modes: generating, perSpace: true, noFlag: true, defaultValue: "1",
	apply: into(positive(maxWeight), func(r *resolver) *float64 { return &r.space.Weight }),
}

var spaceSettings = perSpace([]*setting{
	{
		name: "mix", arg: "WEIGHTS", form: list, choices: operationNames,
		help:        "operations and their weights; 'pipegauge drivers' lists them",
		defaultFrom: (*resolver).defaultMix,
		apply:       into(parseMix, func(r *resolver) *[]workload.Share { return &r.space.Mix }),
	},
	{
		name: "command", arg: "TEXT", form: repeated,
		help: "a command of your own, such as '3: HSET {key} f {value}' for weight 3, " +
			"a sequence 'A; B' or a group 'MULTI; …; EXEC'; repeatable",
		apply: func(r *resolver, text string) error {
			template, err := parseTemplate(text)
			r.space.Commands = append(r.space.Commands, template)
			return err
		},
	},
	setupSetting,
	{
		name: "cursor-pages", arg: "N",
		help:  "the most pages that a command with a {cursor} asks for before it starts again (default: all)",
		apply: into(count[int](1, math.MaxInt32), func(r *resolver) *int { return &r.space.CursorPages }),
	},
	keyRangeSetting,
	{
		name: "keys", arg: "N",
		unless: func(r *resolver) string {
			if r.space.Exact {
				return "follows from --key-range; give one or the other"
			}
			return notWithTrace(r)
		},
		help: "how many keys there are",
		defaultFrom: func(r *resolver) string {
			if r.onCollections() {
				return cmp.Or(r.stock.keys, "1k")
			}
			return "10k"
		},
		apply: into(count[uint64](1, maxKeys), func(r *resolver) *uint64 { return &r.space.Keys }),
	},
	{
		name: "key-dist", arg: "DIST", choices: keyShapes, defaultValue: "uniform",
		help: "key popularity: uniform, sequential, zipf:0.99, latest:0.99, gaussian:10%, hotspot:20%:80%, " +
			"ranked:1, in-order or partitioned",
		apply: into(parseKeyDist, func(r *resolver) *workload.KeyDist { return &r.space.KeyDist }),
	},
	keyDistOfSetting,
	{
		name: "key-prefix", arg: "TEXT", defaultValue: DefaultPrefix,
		help:  "the start of every key",
		apply: into(verbatim, func(r *resolver) *string { return &r.space.KeyPrefix }),
	},
	{
		name: "key-length", arg: "BYTES",
		help:  "pad every key to this length",
		apply: into(count[int](0, maxKeyLength), func(r *resolver) *int { return &r.space.KeyLength }),
	},
	{
		name: "hash-tags", arg: "N",
		help:  "deal the keys into this many {tags}, so that a command's keys share a cluster slot",
		apply: into(count[int](0, 1<<20), func(r *resolver) *int { return &r.space.HashTags }),
	},
	{
		name: "value-size", arg: "SIZES", form: list, defaultValue: "32",
		help:  "bytes in a value or element: 100, a range 16..4KiB, weighted 100=9,1KiB=1, or lognormal:MEDIAN:SIGMA",
		apply: into(sizes.parse, func(r *resolver) *workload.Amount { return &r.space.ValueSize }),
	},
	{
		name: "value-size-by-key", form: toggle,
		help:  "let the sizes of a range rise with the key's number, instead of drawing them",
		apply: into(boolean, func(r *resolver) *bool { return &r.space.SizeByKey }),
	},
	{
		name: "value-content", arg: "KIND", choices: among(valueContents...), defaultValue: "random",
		help: "random, compressible, or constant for one letter over and over",
		apply: func(r *resolver, text string) error {
			content, err := choose(text, valueContents)
			r.space.Compressible, r.space.Constant = content == "compressible", content == "constant"
			return err
		},
	},
	{
		name: "ttl", arg: "TIMES", form: list, defaultValue: "0",
		help:  "lifetime of what is stored: 5m, a range 1m..1h, or weighted 1h=2,1d=1; 0 is for ever",
		apply: into(lifetimes.parse, func(r *resolver) *workload.Amount { return &r.space.TTL }),
	},
	{
		name: "setex", form: toggle,
		help:  "on Redis, send a set with a TTL as SETEX rather than SET with EX",
		apply: into(boolean, func(r *resolver) *bool { return &r.space.SetEx }),
	},
	{
		name: "keys-per-mget", arg: "N", defaultValue: "10",
		help:  "keys in each mget",
		apply: into(count[int](1, maxPerRead), func(r *resolver) *int { return &r.space.KeysPerGet }),
	},
	{
		name: "elements", arg: "N", defaultValue: "100",
		help:  "the size at which collections are held",
		apply: into(count[int](1, maxElements), func(r *resolver) *int { return &r.space.Elements }),
	},
	{
		name: "elements-per-read", arg: "N",
		help:        "elements that a collection read asks for",
		defaultFrom: func(r *resolver) string { return strconv.Itoa(min(10, cmp.Or(r.space.Elements, 10))) },
		apply:       into(count[int](1, maxPerRead), func(r *resolver) *int { return &r.space.ElementsPerRead }),
	},
	{
		name: "hit-ratio", arg: "SHARE",
		help:  "the share of reads that find their key, such as 0.8",
		apply: into(units.Share, func(r *resolver) *float64 { return &r.space.HitRatio }),
	},
})

var dataSettings = []*setting{
	{
		name: "seed", arg: "N", modes: generating | ModeReplay, defaultValue: "1",
		help: "the same seed gives the same operations",
		apply: func(r *resolver, text string) (err error) {
			if r.Seed, err = strconv.ParseUint(text, 10, 64); err != nil {
				r.Seed, err = count[uint64](0, math.MaxInt64)(text)
			}
			return err
		},
	},
	{
		name: "same-seed", modes: generating, form: toggle, unless: notWithTrace,
		help:  "have all connections draw the same operations and keys, as memtier_benchmark's do by default",
		apply: into(boolean, func(r *resolver) *bool { return &r.spec.SameSeed }),
	},
	{
		name: "prefill", modes: measuring | ModeGen, form: toggle,
		help: "write the keys before measuring, whatever they hold (default: where the mix reads, sparing others' data)",
		apply: func(r *resolver, text string) error {
			prefill, err := boolean(text)
			r.Prefill = &prefill
			return err
		},
	},
	{
		name: "fill-on-miss", modes: studies | ModeDash, form: toggle, unless: notWithTrace,
		help:  "follow each get that misses with a set, as cache-aside does",
		apply: into(boolean, func(r *resolver) *bool { return &r.spec.FillOnMiss }),
	},
	{
		name: "verify", modes: studies | ModeDash, form: toggle, unless: notWithTrace,
		help:  "check that values belong to their keys and that counters add up",
		apply: into(boolean, func(r *resolver) *bool { return &r.spec.Verify }),
	},
	{
		name: "cleanup", modes: studies | ModeDash, form: toggle, unless: notWithTrace,
		help:  "delete the workload's keys afterwards",
		apply: into(boolean, func(r *resolver) *bool { return &r.Cleanup }),
	},
	{
		name: "overwrite", modes: measuring, form: toggle,
		help:  "change, delete or evict data that pipegauge did not write, without looking for any first",
		apply: into(boolean, func(r *resolver) *bool { return &r.Overwrite }),
	},
	{
		name: "benchmark-data", modes: generating, form: toggle, unless: notWithTrace,
		help:  "write over what memtier_benchmark and redis-benchmark left, and over any keys of your own commands",
		apply: into(boolean, func(r *resolver) *bool { return &r.spec.BenchmarkData }),
	},
}

var traceSettings = []*setting{
	{
		name: "trace", arg: "FILE", modes: studies | ModeDash, hostOnly: true, isPath: true,
		help: "send recorded traffic: a MONITOR log, a command file or a Twitter cache trace",
		apply: func(r *resolver, path string) error {
			if r.Trace = (&Trace{Path: path}); path == "" {
				return errors.New("expected the name of a file")
			}
			return nil
		},
	},
	{
		name: "speed", arg: "FACTOR", modes: measuring &^ ModeCapacity, unless: needsTrace,
		help: "keep the recorded timing, this many times as fast (default: flat out)",
		apply: func(r *resolver, text string) (err error) {
			if r.Trace.Speed, err = units.Number(strings.TrimSuffix(text, "x")); r.Trace.Speed > 1e6 {
				return errors.New("must be at most 1M")
			}
			return err
		},
	},
	{
		name: "loop", modes: measuring, form: toggle, unless: needsTrace,
		help:        "start the recording again when it ends",
		defaultFrom: func(r *resolver) string { return when(r.mode == ModeCapacity, "true") },
		apply:       into(boolean, func(r *resolver) *bool { return &r.Trace.Loop }),
	},
	{
		name: "trace-format", arg: "NAME", modes: measuring, choices: among(traceFormats...), unless: needsTrace,
		help: strings.Join(traceFormats, ", ") + " (default: detected)",
		apply: func(r *resolver, text string) (err error) {
			r.Trace.Format, err = choose(text, traceFormats)
			return err
		},
	},
	{
		name: "encoding", arg: "NAME", modes: measuring, unless: needsTrace,
		help: "the recording's code page, such as euc-kr, if it is not Unicode",
		apply: func(r *resolver, name string) error {
			r.Trace.Encoding = name
			return textfile.CheckEncoding(name)
		},
	},
}

var traceFormats = []string{"monitor", "commands", "twitter"}

func perSpace(list []*setting) []*setting {
	for _, s := range list {
		if s.perSpace = true; s.modes != 0 {
			continue // it is for recordings too
		}
		if s.modes = generating; s.unless == nil {
			s.unless = notWithTrace
		}
	}
	return list
}

func needsTrace(r *resolver) string { return when(r.Trace == nil, "needs --trace") }

func notWithTrace(r *resolver) string {
	return when(r.Trace != nil, "is for generated traffic, and --trace takes the place of that")
}

func (r *resolver) onCollections() bool {
	return slices.ContainsFunc(r.space.Mix, func(share workload.Share) bool { return share.Kind.OnCollection() })
}
