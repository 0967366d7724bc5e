package resp

import (
	"bytes"
	"math"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/workload"
)

// findings is what the reply to one of the user's own commands has shown so far.
// In a group, each member of the reply to EXEC is judged as its command's own reply would be.
type findings struct {
	answer       workload.Answer // of the reply or member that is being read
	depth        int             // at which that begins
	found        bool
	hits, misses int
	exists       bool // a setup command was told that what it makes is there
}

// noteOwn takes in one value, at a depth within the reply.
func (d *decoder) noteOwn(h resp.Header, depth int, cmd *drivers.Command) {
	f, index := &d.own, 0
	if n := cmd.NumCommands(); n > 1 {
		if depth, index = depth-1, d.members; d.answered < n-1 || depth < 0 || index >= n-1 {
			return
		}
	}
	if depth == 0 {
		f.endLookup()
		f.answer, f.depth = cmd.Answer(index), min(index, 1)
	}
	switch something := holdsData(h, f.answer); {
	case f.answer == workload.AnswerDataByKey && depth == 1 && something:
		f.hits++
	case f.answer == workload.AnswerDataByKey && depth == 1:
		f.misses++
	case f.answer == workload.AnswerPage && depth < 2, f.answer == workload.AnswerEntries && depth < 3:
	default:
		f.found = f.found || something
	}
}

func holdsData(h resp.Header, answer workload.Answer) bool {
	counts := answer == workload.AnswerQuantity
	switch h.Shape {
	case resp.Null, resp.Array:
		return false
	case resp.Bulk:
		return h.Length > 0 || !counts
	case resp.Integer:
		return string(h.Text) != "-2" && (!counts || string(h.Text) != "0")
	default:
		return string(h.Text) != "none"
	}
}

func (f *findings) endLookup() {
	switch {
	case !f.answer.Lookup() || f.answer == workload.AnswerDataByKey:
	case f.found:
		f.hits++
	default:
		f.misses++
	}
	f.answer, f.found = workload.AnswerOpaque, false
}

// unchanged is the status of a write whose reply says that it changed nothing.
var unchanged = [workload.AnswerData]drivers.Status{
	workload.AnswerStored: drivers.NotStored, workload.AnswerAdded: drivers.ElementExists,
	workload.AnswerRemoved: drivers.NoElement, workload.AnswerChanged: drivers.NotFound,
}

func (d *decoder) finishOwn(cmd *drivers.Command) {
	f, status := &d.own, drivers.OK
	answer, single := f.answer, cmd.NumCommands() == 1
	f.endLookup()
	empty := d.shape == resp.Null || d.shape == resp.Array && d.members == 0
	switch {
	case f.exists:
		status = drivers.Exists
	case f.hits+f.misses > 0 && (single || cmd.ReadOnly()):
		if status = drivers.Hit; f.hits == 0 {
			status = drivers.Miss
		}
	case single && !answer.Lookup() && answer != workload.AnswerOpaque && (empty || d.zero):
		status = unchanged[answer]
	case empty:
		status = drivers.Miss
	}
	if d.outcome.Clean() {
		cmd.Hits, cmd.Misses = uint16(min(f.hits, math.MaxUint16)), uint16(min(f.misses, math.MaxUint16))
	}
	*f = findings{}
	d.outcome.Finish(cmd, status)
}

// alreadyThere reports whether an error says that a group, index, library, filter or key exists.
func alreadyThere(text []byte) bool {
	for _, sign := range [...]string{"BUSYGROUP", "BUSYKEY", "already exists", "item exists"} {
		if bytes.Contains(text, []byte(sign)) {
			return true
		}
	}
	return false
}
