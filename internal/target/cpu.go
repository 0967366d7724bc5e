package target

import (
	"math"
	"strconv"
	"strings"
)

// cpuTimes is the seconds of CPU that a server has used since it started. A figure that it does not tell is nil.
type cpuTimes struct {
	total *float64
	// serving is the time of the threads that serve commands, which is all that can show it to be saturated.
	serving *float64
	threads int // how many those are; 0 if unknown
}

func (figures stats) cpuTimes() cpuTimes {
	times := cpuTimes{total: figures.cpuSeconds("used_cpu_user", "used_cpu_sys", "rusage_user", "rusage_system")}
	threads := figures.number("threads", "thread_count", "server_threads", "num_proxies")
	mainThread := figures.cpuSeconds("used_cpu_user_main_thread", "used_cpu_sys_main_thread")
	active := figures.number("used_active_time_main_thread")
	switch {
	case threads != nil:
		times.serving, times.threads = times.total, int(min(*threads, math.MaxInt16))
	case figures.imitatesRedis():
	case active != nil: // beside I/O threads, Valkey's main thread spins too
		times.serving, times.threads = active, 1
	case mainThread != nil: // I/O threads spin while they wait
		times.serving, times.threads = mainThread, 1
	case figures["multiplexing_api"] != "" && figures["io_threads_active"] != "1": // Redis before 6.2
		times.serving, times.threads = times.total, 1
	}
	return times
}

// imitatesRedis reports whether a server gives Redis's figures but has threads of another kind.
func (figures stats) imitatesRedis() bool {
	return figures["kvrocks_version"]+figures["garnet_version"]+figures["dragonfly_version"] != ""
}

// cpuSeconds is [stats.number] for times. Dragonfly does not pad the microseconds: its 5000.50000 is 5000.05 s.
func (figures stats) cpuSeconds(names ...string) *float64 {
	if figures["dragonfly_version"] == "" {
		return figures.number(names...)
	}
	padded := stats{}
	for _, name := range names {
		whole, fraction, _ := strings.Cut(figures[name], ".")
		if _, err := strconv.Atoi(whole); err == nil {
			padded[name] = whole + "." + strings.Repeat("0", max(0, 6-len(fraction))) + fraction
		}
	}
	return padded.number(names...)
}

// cpuSpent is the growth of a CPU time. Nothing resets one but a restart, so a step back is only a misreading.
func cpuSpent(then, now *float64, restarted bool) *float64 {
	if then != nil && now != nil && !restarted {
		return new(max(0, *now-*then))
	}
	return growth(then, now, restarted)
}
