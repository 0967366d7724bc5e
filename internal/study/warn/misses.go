package warn

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

func lowHitRatio(run *report.Run, expected Expectation) string {
	least, own := expected.HitRatio/2, hasOwnCommands(run)
	var found string
	switch row := rowOfMisses(run); {
	case run.HitRatio != nil && *run.HitRatio < least:
		found = openingPercent(*run.HitRatio) + " of the keys read were found"
	case own && expected.HitRatio > 0.5 && row != nil: // a recording is expected to miss
		found = fmt.Sprintf("%s of the replies to %s were empty",
			openingPercent(ratio(float64(row.Misses), float64(row.Hits+row.Misses))), human.Printable(row.Name))
	case own && hiddenMisses(run, least):
		found = "The commands looked for keys that are not there, though their replies do not show it"
	default:
		return ""
	}
	if s := run.Server; s != nil && s.Hits != nil && s.Misses != nil && *s.Misses > 0 {
		found += fmt.Sprintf(" (while it was sampled, the server counted %s hits and %s misses)",
			human.Count(float64(*s.Hits)), human.Count(float64(*s.Misses)))
	}
	advice := "Use --prefill, with --keys that fit in memory and a --ttl that outlasts the run; or ask for misses with --hit-ratio." + replaces
	if own {
		advice = "Make the data with --prefill and enough --elements, or with --setup; or name existing keys with --key-prefix and --key-range." + replaces
	}
	return found + ". A miss is cheaper than a hit, so the figures are too good. " + advice
}

func hasOwnCommands(run *report.Run) bool {
	return slices.ContainsFunc(run.Wire, func(w report.Wire) bool { return w.Operation == workload.Command.String() })
}

// rowOfMisses finds a row that hardly ever hit, which the hits of other rows can hide. One named "…-miss" is meant not to.
func rowOfMisses(run *report.Run) *report.Part {
	for i := range run.Operations {
		if row := &run.Operations[i]; row.Misses >= 20 && 9*row.Hits < row.Misses && !strings.HasSuffix(row.Name, "-miss") {
			return row
		}
	}
	return nil
}

// hiddenMisses reports whether the server counted misses that no reply showed, as happens inside a script.
// Its counters include other clients, so the misses must be many beside the run's own commands.
func hiddenMisses(run *report.Run, least float64) bool {
	s := run.Server
	if s == nil || s.Hits == nil || s.Misses == nil || s.Seconds <= 0 || run.OK == 0 {
		return false
	}
	unexplained := float64(*s.Misses)/s.Seconds - ratio(float64(run.Misses), run.Seconds)
	return ratio(float64(*s.Hits), float64(*s.Hits+*s.Misses)) < least && 4*unexplained >= ratio(float64(run.OK), run.Seconds)
}

func idleReplicas(run *report.Run, _ Expectation) string {
	isReplica := func(node report.Part) bool { return node.Role == report.Replica }
	if run.OK == 0 || !slices.ContainsFunc(run.Nodes, isReplica) ||
		slices.ContainsFunc(run.Nodes, func(node report.Part) bool { return isReplica(node) && node.Issued > 0 }) {
		return ""
	}
	return "The replicas got no commands, although reads were to go to them. Only commands that are known to only read do: " +
		"for a script use EVAL_RO or FCALL_RO. A group or sequence that writes goes to the primary as a whole."
}

// replaces follows any advice to prefill: given by name, a prefill does not spare an application's keys.
const replaces = " --prefill replaces whatever the keys hold."
