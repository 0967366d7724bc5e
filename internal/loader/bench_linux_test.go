package loader

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/stats"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// cost is what a program took to load a file.
type cost struct {
	wall, cpu time.Duration
	peak      float64 // resident MB
}

// costOf has the program read the file, so many times over, on its standard input. One copy is given
// as the file itself, so that no pipe is measured.
func costOf(b *testing.B, path string, copies, commands int, program string, args ...string) cost {
	b.Helper()
	files := make([]io.Reader, copies)
	for i := range files {
		file, err := os.Open(path)
		if err != nil {
			b.Fatal(err)
		}
		defer file.Close()
		files[i] = file
	}
	cmd := exec.CommandContext(b.Context(), program, args...)
	if cmd.Stdin = files[0]; copies > 1 {
		cmd.Stdin = io.MultiReader(files...)
	}
	var out strings.Builder
	cmd.Stdout = &out
	start := time.Now()
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	peak := make(chan float64)
	go func() { peak <- watchPeak(cmd.Process.Pid) }()
	err := cmd.Wait()
	wall := time.Since(start)
	if err != nil || !strings.HasSuffix(out.String(), fmt.Sprintf("errors: 0, replies: %d\n", copies*commands)) {
		b.Fatalf("%s: %v: %s", program, err, out.String())
	}
	return cost{wall, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), <-peak}
}

// watchPeak follows a process's high-water mark until it ends. The figure that wait returns would
// be at least the size of this process, which the child inherits.
func watchPeak(pid int) (megabytes float64) {
	for ; ; time.Sleep(20 * time.Millisecond) {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		_, rest, _ := strings.Cut(string(status), "VmHWM:")
		var kibibytes float64
		if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
			return megabytes
		}
		megabytes = kibibytes * 1024 / 1e6
	}
}

// BenchmarkAgainstRedisCLI loads two million SETs with redis-cli --pipe and with pipegauge, in turns.
// The targets are wall-ratio ≤ 1, cpu-ratio ≤ 0.5, peak-MB < 64, and peak-ratio-10x near 1.
// Times are medians of the rounds. With -short it loads a tenth as many.
func BenchmarkAgainstRedisCLI(b *testing.B) {
	commands := 2_000_000
	if testing.Short() {
		commands /= 10
	}
	redis, cli, pipegauge := testserver.Redis(b), testserver.Binary(b, "redis-cli"), testserver.Pipegauge(b)
	path, count := filepath.Join(b.TempDir(), "sets.resp"), strconv.Itoa(commands)
	gen := exec.Command(pipegauge, "gen", "--mix", "set=1", "--keys", count, "--key-dist", "sequential", "--requests", count, "--out", path)
	if out, err := gen.CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	turn := func(program string, args ...string) cost {
		redis.Do("FLUSHALL")
		return costOf(b, path, 1, commands, program, args...)
	}
	const rounds = 5
	figures, peak := map[string][]float64{}, 0.0
	for range rounds {
		theirs := turn(cli, "-h", redis.Host, "-p", strconv.Itoa(redis.Port), "--pipe")
		ours := turn(pipegauge, "load", redis.URL, "-")
		for unit, figure := range map[string]float64{
			"wall-s": ours.wall.Seconds(), "wall-ratio": ours.wall.Seconds() / theirs.wall.Seconds(),
			"cpu-s": ours.cpu.Seconds(), "cpu-ratio": ours.cpu.Seconds() / theirs.cpu.Seconds(),
		} {
			figures[unit] = append(figures[unit], figure)
		}
		peak = max(peak, ours.peak)
	}
	tenfold := costOf(b, path, 10, commands, pipegauge, "load", redis.URL, "-")

	b.ReportMetric(0, "ns/op")
	for unit, values := range figures {
		b.ReportMetric(stats.Median(values), unit)
	}
	b.ReportMetric(peak, "peak-MB")
	b.ReportMetric(tenfold.peak/peak, "peak-ratio-10x")
}
