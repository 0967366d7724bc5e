package plan

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/internal/units"
)

const unpipelined = "unpipelined"

// cpus is read at the start, because the engine raises GOMAXPROCS while it runs.
var cpus = runtime.GOMAXPROCS(0)

var loadSettings = []*setting{
	{
		name: "driver", arg: "NAME", modes: measuring &^ ModeCompare, choices: driverNames,
		help:  "how commands go on the wire; see 'pipegauge drivers' (default: the usual pipelining of the target's scheme)",
		apply: into(alone(driverName), func(r *resolver) *[]string { return &r.Drivers }),
	},
	{
		name: "drivers", arg: "LIST", modes: ModeCompare, form: list, choices: driverNames,
		help:  "the drivers to compare (default: all that suit the targets)",
		apply: into(driverList, func(r *resolver) *[]string { return &r.Drivers }),
	},
	{
		name: "depths", arg: "LIST", modes: ModeSweep | ModeCapacity, form: list,
		help: "the pipeline depths to try",
		defaultFrom: func(r *resolver) string {
			if r.mode != ModeSweep {
				return ""
			}
			return r.unlessUnpipelined("1,2,4,8,16,32,64,128,256")
		},
		apply: depths(ascending(count[int](1, maxDepth))),
	},
	{
		name: "depth", arg: "N", modes: measuring &^ ModeSweep,
		help:        "the most commands that one connection has unanswered",
		defaultFrom: func(r *resolver) string { return r.unlessUnpipelined("16") },
		unless:      func(r *resolver) string { return when(r.Depths != nil, "contradicts --depths") },
		apply:       depths(alone(count[int](1, maxDepth))),
	},
	{
		name: "connections", arg: "N", modes: measuring, form: list,
		help: "connections to each node; sweep takes a list",
		defaultFrom: func(r *resolver) string {
			if r.mode == ModeReplay || r.mode == ModeRun && r.Trace != nil {
				return "1" // which keeps the order of a recording
			}
			return "8"
		},
		apply: func(r *resolver, text string) (err error) {
			parse := alone(count[int](1, maxConnections))
			if r.mode == ModeSweep {
				parse = ascending(count[int](1, maxConnections))
			}
			r.Connections, err = parse(text)
			return err
		},
	},
	{
		name: "requests", arg: "N", modes: oneOff&^ModeCapacity | ModeGen,
		help:  "stop after exactly this many commands in all",
		apply: into(count[int64](1, maxRequests), func(r *resolver) *int64 { return &r.Requests }),
	},
	{
		name: "rate", arg: "RATE", modes: measuring &^ ModeCapacity, form: list,
		help: "commands a second in all: 10k, a ramp 1k..50k, or steps 1k,2k,4k or 1k:5s,1k..9k:30s " +
			"(default: as fast as replies allow)",
		unless: func(r *resolver) string { return when(r.recordedPace(), "contradicts --speed") },
		apply:  into(parseRate, func(r *resolver) *rate { return &r.rate }),
	},
	{
		name: "arrivals", arg: "HOW", modes: measuring, choices: among("uniform", "poisson"), defaultValue: "uniform",
		help:   "spacing of commands under a rate: uniform or poisson",
		unless: func(r *resolver) string { return when(r.rate == nil && r.mode != ModeCapacity, "needs --rate") },
		apply:  into(either("uniform", "poisson"), func(r *resolver) *bool { return &r.Poisson }),
	},
	{
		name: "linger", arg: "TIME", modes: measuring,
		help:   "how long a due command may wait for its batch to fill; the wait counts as latency",
		unless: func(r *resolver) string { return when(!r.paced(), "needs --rate") },
		apply: func(r *resolver, text string) (err error) {
			r.SingleArrivals = true
			r.Linger, err = duration(0, maxWait)(text)
			return err
		},
	},
	{
		name: "flow", arg: "HOW", modes: measuring, choices: among("batch", "window"),
		help: "batch sends whole pipelines and waits for all their replies; window sends what is due as replies come, " +
			"and is the default for 'run --rate', a recording's timing and --linger",
		defaultFrom: func(r *resolver) string {
			if r.paced() && (r.mode == ModeRun || r.SingleArrivals || r.recordedPace()) {
				return "window"
			}
			return "batch" // the studies answer for a depth, so under a rate too they send batches of that depth
		},
		apply: into(either("batch", "window"), func(r *resolver) *bool { return &r.Window }),
	},
	{
		name: "duration", arg: "TIME", modes: measuring, defaultFrom: (*resolver).defaultDuration,
		help:  "how long to measure each point, if --requests does not decide",
		apply: into(duration(time.Millisecond, maxDuration), func(r *resolver) *time.Duration { return &r.Duration }),
	},
	{
		name: "warmup", arg: "TIME", modes: measuring,
		help: "unmeasured load before each point (default: a tenth of the duration, up to 1s; none with --requests, a trace or 'run --rate')",
		defaultFrom: func(r *resolver) string {
			if r.Requests > 0 || r.Trace != nil || r.mode == ModeRun && r.rate != nil {
				return "0s"
			}
			return units.FormatDuration(min(r.Duration/10, time.Second))
		},
		apply: into(duration(0, maxDuration), func(r *resolver) *time.Duration { return &r.Warmup }),
	},
	{
		name: "repeat", arg: "N", modes: oneOff &^ ModeCapacity,
		help: "measure each point this many times, to show the noise",
		defaultFrom: func(r *resolver) string {
			if r.mode == ModeCompare {
				return "3"
			}
			return "1"
		},
		apply: into(count[int](1, maxRepeat), func(r *resolver) *int { return &r.Repeat }),
	},
	{
		name: "rtt", arg: "TIME", modes: measuring,
		help: "round-trip time to add by holding each write; sweep and compare add 500us when there is no target",
		defaultFrom: func(r *resolver) string {
			return when(r.mode&(ModeSweep|ModeCompare) != 0 && r.Targets == nil, "500us")
		},
		apply: into(duration(0, maxWait), func(r *resolver) *time.Duration { return &r.RTT }),
	},
	{
		name: "timeout", arg: "TIME", modes: connecting,
		help: "how long to wait for a connection or a reply",
		defaultFrom: func(r *resolver) string {
			return units.FormatDuration(min(5*time.Second+r.RTT.Truncate(time.Second), maxWait))
		},
		apply: func(r *resolver, text string) (err error) {
			r.Timeout, err = duration(time.Millisecond, maxWait)(text)
			r.Access.Timeout = r.Timeout
			if err == nil && r.Timeout <= r.RTT {
				err = fmt.Errorf("must be longer than --rtt %s, or no command is ever answered", units.FormatDuration(r.RTT))
			}
			return err
		},
	},
	{
		name: "threads", arg: "N", modes: measuring,
		help:        "worker threads; half the CPUs unless given",
		defaultFrom: func(*resolver) string { return strconv.Itoa(max(1, cpus/2)) },
		apply:       into(count[int](1, maxThreads), func(r *resolver) *int { return &r.Threads }),
	},
	{
		name: "reconnect-every", arg: "N", modes: measuring,
		help:  "close each connection after N commands, and open a new one",
		apply: into(count[int](0, math.MaxInt32), func(r *resolver) *int { return &r.ReconnectEvery }),
	},
	{
		name: "idle-connections", arg: "N", modes: measuring,
		help:  "also hold N connections to each node that log in and send nothing",
		apply: into(count[int](0, maxConnections), func(r *resolver) *int { return &r.IdleConnections }),
	},
	{
		name: "noreply", modes: measuring, form: toggle,
		help: "ask for no reply to writes (text-pipeline)",
		apply: func(r *resolver, text string) (err error) {
			r.NoReply, err = boolean(text)
			open := r.mode == ModeCompare && r.Drivers == nil && r.maySpeak(drivers.Text)
			if r.NoReply && !open && !slices.Contains(r.Drivers, "text-pipeline") {
				return errors.New("needs --driver text-pipeline, on memcached or ARCUS")
			}
			return err
		},
	},
	{
		name: "resp", arg: "2|3", modes: measuring, choices: among("2", "3"), defaultValue: "2",
		help: "the version of the Redis protocol",
		apply: func(r *resolver, text string) (err error) {
			r.Access.RESP3, err = either("2", "3")(text)
			if r.Access.RESP3 && !r.mayBeRedis() {
				return errors.New("is for Redis targets and drivers only")
			}
			return err
		},
	},
	{
		name: "portable", modes: measuring, form: toggle,
		help:  "use Go's own networking even where epoll would be cheaper",
		apply: into(boolean, func(r *resolver) *bool { return &r.Portable }),
	},
	{
		name: "busy-poll", modes: measuring, form: toggle,
		help: "never sleep, where idle cores wake late; takes a whole core for each thread (Linux)",
		apply: func(r *resolver, text string) (err error) {
			if r.BusyPoll, err = boolean(text); r.BusyPoll && r.Portable {
				return errors.New("does not go with --portable")
			}
			return err
		},
	},
}

var goalSettings = []*setting{
	{
		name: "slo", arg: "BOUNDS", modes: ModeSweep | ModeCapacity | ModeDash, form: list,
		help:  "the service level to meet, such as 'p99<2ms,errors<0.1%'",
		apply: into(gate.Parse, func(r *resolver) *[]gate.Condition { return &r.SLO }),
	},
	{
		name: "need", arg: "RATE", modes: ModeCapacity | ModeDash,
		help:  "commands a second that the deployment must serve; gives the number of nodes",
		apply: into(aboveZero(units.Rate, 1e12), func(r *resolver) *float64 { return &r.Need }),
	},
	{
		name: "headroom", arg: "SHARE", modes: ModeCapacity | ModeDash, defaultValue: "30%",
		help:   "share of each node's capacity to keep free",
		unless: func(r *resolver) string { return when(r.Need == 0, "needs --need") },
		apply: func(r *resolver, text string) (err error) {
			if r.Headroom, err = units.Share(text); r.Headroom == 1 {
				return errors.New("must be below 100%")
			}
			return err
		},
	},
	{
		name: "predict-rtt", arg: "LIST", modes: ModeSweep, form: list,
		help:  "predict throughput on networks with these round-trip times",
		apply: into(each(duration(time.Microsecond, maxWait)), func(r *resolver) *[]time.Duration { return &r.PredictRTT }),
	},
}

var outputSettings = []*setting{
	{
		name: "threshold", arg: "BOUND", modes: oneOff, form: list,
		help:  "exit with status 3 unless this holds, such as 'p99<2ms' or 'throughput>100k'; repeatable",
		apply: into(gate.Parse, func(r *resolver) *[]gate.Condition { return &r.Thresholds }),
	},
	{
		name: "label", arg: "TEXT", modes: measuring,
		help: "a name for the result",
		apply: func(r *resolver, text string) error {
			if r.Label = text; utf8.RuneCountInString(text) > maxLabel {
				return fmt.Errorf("is longer than %d characters", maxLabel)
			}
			return nil
		},
	},
}

// when returns text if the condition holds, and otherwise "".
func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func driverNames() []string {
	return mapped(drivers.All(), func(d drivers.Driver) string { return d.Info().Name })
}

func driverName(text string) (string, error) {
	if slices.Contains(driverNames(), text) { // a third party's name need not be canonical
		return text, nil
	}
	return choose(text, driverNames())
}

func driverList(text string) ([]string, error) {
	names, err := each(driverName)(text)
	for i, name := range names {
		if slices.Index(names, name) < i {
			return nil, fmt.Errorf("names %s twice", name)
		}
	}
	return names, err
}

func (r *resolver) isUnpipelined() bool { return slices.Equal(r.Drivers, []string{unpipelined}) }

func (r *resolver) unlessUnpipelined(depths string) string {
	if r.isUnpipelined() {
		return "1"
	}
	return depths
}

func depths(parse parser[[]int]) func(*resolver, string) error {
	return func(r *resolver, text string) (err error) {
		if r.Depths, err = parse(text); err == nil && r.isUnpipelined() && slices.Max(r.Depths) > 1 {
			return errors.New("contradicts --driver unpipelined, which sends one command at a time")
		}
		return err
	}
}

func (r *resolver) recordedPace() bool { return r.Trace != nil && r.Trace.Speed > 0 }

// paced reports whether commands are due at set times rather than when replies allow.
func (r *resolver) paced() bool { return r.rate != nil || r.mode == ModeCapacity || r.recordedPace() }

func (r *resolver) defaultDuration() string {
	switch {
	case r.Requests > 0:
		return ""
	case r.rate.length() > 0:
		return units.FormatDuration(r.rate.length())
	case r.mode == ModeCompare && r.Targets == nil:
		return "500ms"
	case r.mode == ModeCompare, r.mode == ModeSweep && r.Targets == nil:
		return "1s"
	case r.mode == ModeSweep, r.mode == ModeCapacity:
		return "2s"
	case r.mode == ModeReplay, r.Trace != nil && !r.Trace.Loop:
		return ""
	}
	return "10s"
}

// maySpeak reports whether some target may speak a protocol. A bare address may, as the built-in server does.
func (r *resolver) maySpeak(p drivers.Protocol) bool {
	return r.Targets == nil || slices.ContainsFunc(r.Targets, func(t target.Target) bool { return t.Server == "" || t.Family().Speaks(p) })
}

func (r *resolver) mayBeRedis() bool {
	speaksRESP := func(name string) bool {
		driver, err := drivers.Lookup(name)
		return err == nil && slices.ContainsFunc(driver.Info().Servers, func(s drivers.Server) bool { return known.Family(s).Speaks(drivers.RESP) })
	}
	return r.maySpeak(drivers.RESP) && (r.Drivers == nil || slices.ContainsFunc(r.Drivers, speaksRESP))
}
