package ascii

import (
	"math"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// ownLine takes a line of the reply to one of the user's own commands, and reports whether it is the last.
func (r *Reader) ownLine(line []byte, cmd *drivers.Command) (done bool, err error) {
	first, _ := proto.Word(line)
	switch reply := cmd.TextForm().Reply; {
	case r.keyLines > 0:
		r.keyLines--
	case string(first) == "VALUE" || string(first) == "ELEMENTS":
		err = r.beginOwnValue(line, reply, cmd)
	case string(first) == "MISSED_KEYS" || string(first) == "TRIMMED_KEYS":
		if r.keyLines, err = mctext.Length(line, 1); first[0] == 'M' {
			r.Outcome.Found = max(0, r.Outcome.Found-r.keyLines)
		}
	case string(first) == "ATTR" || string(first) == "STAT":
		r.Outcome.Found = 1
	case string(first) == "VA": // a meta reply ends with its block
		var size int
		size, err = mctext.Length(line, 1)
		r.block.Begin(size)
		r.lastBlock = true
	default:
		err = r.Finish(cmd, line)
		return err == nil, err
	}
	r.begun = true
	return false, err
}

// beginOwnValue takes the line that announces a value, or a number of elements.
func (r *Reader) beginOwnValue(line []byte, reply workload.TextReply, cmd *drivers.Command) (err error) {
	if reply == workload.TextItems {
		size, err := mctext.Length(line, 3)
		r.block.Begin(size)
		r.Outcome.Found++
		return err
	}
	r.elements, r.lead, err = mctext.Elements(line, reply)
	if r.elements > 0 && reply == workload.TextMerged { // the keys that were missed are listed after
		r.Outcome.Found += cmd.NumKeys()
	} else if r.elements > 0 {
		r.Outcome.Found++
	}
	return err
}

// endOwn takes Hit for a reply that is all that a read finds, and that a write gets when it takes effect.
func (r *Reader) endOwn(cmd *drivers.Command, status drivers.Status) {
	r.begun, r.lastBlock = false, false
	switch reads := cmd.TextForm().Reads; {
	case reads && status == drivers.Hit:
		r.Outcome.Found = 1
		fallthrough
	case reads:
		r.Outcome.FinishRead(cmd, min(cmd.NumKeys(), math.MaxUint16))
	case status == drivers.Hit:
		r.Outcome.Finish(cmd, drivers.OK)
	default:
		r.Outcome.Finish(cmd, status)
	}
}

// getsItems reports whether a command is get or a relative, whose reply is items and END.
func getsItems(cmd *drivers.Command) bool {
	if cmd.Kind != workload.Command {
		return proto.Gets.Has(cmd.Kind)
	}
	switch cmd.TextForm().Name {
	case "get", "gets", "mget", "mgets", "gat", "gats":
		return true
	}
	return false
}
