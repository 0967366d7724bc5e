package benchmarks

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pipegauge/pipegauge/internal/stats"
)

const (
	clientCore = "0"
	serverCore = "1"
	window     = 1500 * time.Millisecond
)

// reading is what a client did while it was watched.
type reading struct {
	nanosPerCommand float64 // of CPU, user and system
	perSecond       float64
	megabytes       float64 // the most that was ever resident
	ownMegabytes    float64 // resident at the end, without the pages of the program's file, which all its processes share
}

func cost(r reading) float64   { return r.nanosPerCommand }
func rate(r reading) float64   { return r.perSecond }
func memory(r reading) float64 { return r.megabytes }

func (c client) pinned() []string {
	return append([]string{"taskset", "--cpu-list", clientCore}, c.argv...)
}

// watch starts a client, lets it get going, and reads its CPU clock and the server's counter
// across a window. Start-up and reporting are thus left out for all clients alike.
func (c client) watch(b *testing.B, window time.Duration) reading {
	b.Helper()
	argv := c.pinned()
	command := exec.Command(argv[0], argv[1:]...)
	var stderr strings.Builder
	command.Stderr = &stderr
	if c.terminal {
		defer giveTerminal(b, command)()
	}
	idle := c.server.served()
	if err := command.Start(); err != nil {
		b.Fatal(err)
	}
	stop := func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	}
	defer stop()
	for begun := time.Now(); c.server.served() < idle+20_000; time.Sleep(100 * time.Millisecond) {
		if time.Since(begun) > 30*time.Second {
			stop()
			b.Fatalf("%s makes no hits: %s", c.name, stderr.String())
		}
	}
	time.Sleep(200 * time.Millisecond)

	pid := command.Process.Pid
	served, cpu, from := c.server.served(), cpuTime(b, pid), time.Now()
	time.Sleep(window)
	commands := float64(c.server.served() - served)
	return reading{
		nanosPerCommand: float64(cpuTime(b, pid)-cpu) / commands,
		perSecond:       commands / time.Since(from).Seconds(),
		megabytes:       megabytes(b, pid, "VmHWM"),
		ownMegabytes:    megabytes(b, pid, "RssAnon"),
	}
}

func cpuTime(b *testing.B, pid int) time.Duration {
	b.Helper()
	var spent unix.Timespec
	const schedulerClock = 2 // as in clock_getcpuclockid
	if err := unix.ClockGettime(int32(^pid<<3|schedulerClock), &spent); err != nil {
		b.Fatal(err)
	}
	return time.Duration(spent.Nano())
}

func megabytes(b *testing.B, pid int, field string) float64 {
	b.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), field+":")
	var kibibytes float64
	if err == nil {
		_, err = fmt.Sscan(rest, &kibibytes)
	}
	if err != nil {
		b.Fatalf("the client ended while it was watched: %v", err)
	}
	return kibibytes * 1024 / 1e6
}

// giveTerminal runs the command on a pseudo-terminal whose output is thrown away.
func giveTerminal(b *testing.B, command *exec.Cmd) (release func()) {
	b.Helper()
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	outer, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	check(err)
	check(unix.IoctlSetPointerInt(int(outer.Fd()), unix.TIOCSPTLCK, 0))
	check(unix.IoctlSetWinsize(int(outer.Fd()), unix.TIOCSWINSZ, &unix.Winsize{Row: 40, Col: 120}))
	number, err := unix.IoctlGetInt(int(outer.Fd()), unix.TIOCGPTN)
	check(err)
	inner, err := os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|unix.O_NOCTTY, 0)
	check(err)
	command.Stdin, command.Stdout = inner, inner
	command.Env = append(os.Environ(), "TERM=xterm-256color")
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	go func() { _, _ = io.Copy(io.Discard, outer) }()
	return func() {
		inner.Close()
		outer.Close()
	}
}

// rounds is how many turns each client gets.
func rounds() int {
	if n, err := strconv.Atoi(os.Getenv("PIPEGAUGE_BENCH_ROUNDS")); err == nil && n > 0 {
		return n
	}
	return 5
}

// readings holds each client's, round by round.
type readings map[string][]reading

// inTurns watches the clients one after another, round after round, so that drift hits all alike.
func inTurns(b *testing.B, clients ...client) readings {
	b.Helper()
	all := readings{}
	for range rounds() {
		for _, c := range clients {
			all[c.name] = append(all[c.name], c.watch(b, window))
		}
	}
	b.ReportMetric(0, "ns/op") // hides a figure that means nothing here
	return all
}

func (all readings) median(name string, figure func(reading) float64) float64 {
	var values []float64
	for _, r := range all[name] {
		values = append(values, figure(r))
	}
	return stats.Median(values)
}

// report gives each client's median.
func (all readings) report(b *testing.B, figure func(reading) float64, unit string) {
	for name := range all {
		b.ReportMetric(all.median(name, figure), name+"-"+unit)
	}
}

// ratio is the median over the rounds of one client's figure divided by another's.
func (all readings) ratio(name, base string, figure func(reading) float64) float64 {
	var ratios []float64
	for round, r := range all[name] {
		ratios = append(ratios, figure(r)/figure(all[base][round]))
	}
	return stats.Median(ratios)
}
