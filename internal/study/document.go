package study

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/version"
	"github.com/pipegauge/pipegauge/report"
)

// document returns what results of every kind hold. The caller may change its list of runs and their warnings.
func (s *Session) document(p *plan.Plan, runs []report.Run) *report.Result {
	r := &report.Result{
		Format: report.FormatVersion, Kind: p.Kind, Label: p.Label,
		Version: version.String(), Started: s.started, Machine: thisMachine(),
		Command: p.Command(), Seed: p.Seed, Plan: p.JSON(),
		Targets: s.Targets(), Prefills: slices.Clone(s.prefills), Runs: append([]report.Run{}, runs...),
	}
	for i := range r.Runs {
		r.Runs[i].Warnings = append([]report.Warning{}, r.Runs[i].Warnings...)
	}
	if p.Shards > 1 {
		r.Shard = &report.Shard{Index: p.Shard + 1, Count: p.Shards}
	}
	if s.onBuiltin() && len(runs) > 0 {
		r.Targets = slices.DeleteFunc(r.Targets, func(t report.Target) bool {
			return !slices.ContainsFunc(runs, func(run report.Run) bool { return run.Target == t.URL })
		})
	}
	r.Notes = appendNew(methodNotes(p, r), s.notes...)
	r.Background = backgroundNotes(r)
	return r
}

// methodNotes says what a reader must know of how the runs were made.
func methodNotes(p *plan.Plan, r *report.Result) []string {
	var notes []string
	for _, note := range p.Notes {
		notes = append(notes, human.Printable(note)+".")
	}
	for i := range r.Runs {
		run := &r.Runs[i]
		if run.EmulatedRTT > 0 {
			notes = appendNew(notes, rttNote(run))
		}
		if run.Traffic.Unconfirmed > 0 {
			notes = appendNew(notes, "Writes sent with noreply are unconfirmed: the server read them, but would not have reported a failure.")
		}
		if note := known.Note(run, targetAt(r, run.Target)); note != "" {
			notes = appendNew(notes, note)
		}
	}
	if p.RetryLost {
		notes = append(notes, "With --retry-lost, commands in flight on a connection that broke were sent again, so some may have run twice.")
	}
	if p.ReconnectEvery > 0 {
		notes = append(notes, fmt.Sprintf("Each connection was replaced after %s, which also ends a batch. "+
			"The wait for a new one lowers throughput, and is in latency only under a schedule.", human.Plural(p.ReconnectEvery, "command")))
	}
	if p.IdleConnections > 0 {
		notes = append(notes, fmt.Sprintf("Each node also held %s.", human.Plural(p.IdleConnections, "idle connection")))
	}
	if p.Linger > 0 {
		notes = append(notes, fmt.Sprintf("Commands waited up to %s to fill a batch; that wait is in their latency.", human.Time(p.Linger)))
	}
	return notes
}

func rttNote(run *report.Run) string {
	return fmt.Sprintf("An RTT of %s was emulated on top of the real one; it counts as service time.", human.Micros(run.EmulatedRTT))
}

// backgroundNotes are those that a summary can do without: every report states the
// emulated RTT beside the target, and the built-in server's workings decide nothing.
func backgroundNotes(r *report.Result) []string {
	var notes []string
	for i := range r.Runs {
		run := &r.Runs[i]
		if run.EmulatedRTT > 0 && !slices.ContainsFunc(r.Runs, func(other report.Run) bool { return other.EmulatedRTT != run.EmulatedRTT }) {
			notes = appendNew(notes, rttNote(run))
		}
		if target := targetAt(r, run.Target); target.Builtin && known.Note(run, target) != "" {
			notes = appendNew(notes, known.Note(run, target))
		}
	}
	return notes
}

func targetAt(r *report.Result, url string) report.Target {
	for _, t := range r.Targets {
		if t.URL == url {
			return t
		}
	}
	return report.Target{}
}

func workloadName(p *plan.Plan, index int) string {
	if p.Trace != nil {
		return filepath.Base(p.Trace.Path)
	}
	return p.Workloads[index].Name
}

var thisMachine = sync.OnceValue(func() report.Machine {
	host, _ := os.Hostname() // a machine without a name still has results
	machine := report.Machine{Host: host, OS: runtime.GOOS, Arch: runtime.GOARCH, CPUs: runtime.NumCPU(), Go: runtime.Version()}
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	for line := range strings.Lines(string(info)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == "model name" {
			machine.CPU = strings.TrimSpace(value)
			break
		}
	}
	return machine
})

func appendNew[T comparable](list []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
