package ascii

import (
	"bytes"
	"math"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/wire"
	"github.com/pipegauge/pipegauge/workload"
)

// ownLine takes a line of the reply to one of the user's own commands, and reports whether it is the last.
func (r *Reader) ownLine(line []byte, cmd *drivers.Command) (done bool, err error) {
	first, rest := wire.Word(line)
	switch reply := cmd.TextForm().Reply; {
	case r.keyLines > 0:
		r.keyLines--
	case string(first) == "VALUE" || string(first) == "ELEMENTS":
		err = r.beginOwnValue(line, reply, cmd)
	case string(first) == "MISSED_KEYS" || string(first) == "TRIMMED_KEYS":
		if r.keyLines, err = field(line, 1); first[0] == 'M' {
			r.Outcome.Found = max(0, r.Outcome.Found-r.keyLines)
		}
	case string(first) == "ATTR" || string(first) == "STAT":
		r.Outcome.Found = 1
	case string(first) == "VA": // a meta reply ends with its block
		size, ok := wire.Length(firstWord(rest))
		if !ok {
			return false, wire.Malformed("impossible length", line)
		}
		r.block.Begin(size)
		r.lastBlock = true
	default:
		err = r.finishOwn(cmd, line)
		return err == nil, err
	}
	r.begun = true
	return false, err
}

// beginOwnValue takes the line that announces a value, or a number of elements.
func (r *Reader) beginOwnValue(line []byte, reply workload.TextReply, cmd *drivers.Command) (err error) {
	words, found := bytes.Count(line, []byte(" ")), 1
	switch reply {
	case workload.TextItems:
		size, err := field(line, 3)
		r.block.Begin(size)
		r.Outcome.Found++
		return err
	case workload.TextTrees: // "VALUE key status [flags count]", then "ELEMENT bkey" before each
		if r.lead = 2; words > 2 {
			r.elements, err = field(line, 4)
		}
	case workload.TextMerged: // "key flags bkey" before each, and the keys that were missed after all
		r.lead, found = 3, cmd.NumKeys()
		r.elements, err = field(line, 1)
	default: // "VALUE flags count", or "VALUE position flags count index"
		if r.lead = 0; reply == workload.TextNamedElements {
			r.lead = 1
		}
		r.elements, err = field(line, min(max(words, 2), 3))
	}
	if r.elements > 0 {
		r.Outcome.Found += found
	}
	return err
}

func firstWord(text []byte) []byte {
	word, _ := wire.Word(text)
	return word
}

// field parses word i of a line as a size or count.
func field(line []byte, i int) (int, error) {
	rest := line
	for range i {
		_, rest = wire.Word(rest)
	}
	n, ok := wire.Length(firstWord(rest))
	if !ok {
		return 0, wire.Malformed("impossible length", line)
	}
	return n, nil
}

// finishOwn ends one of the user's own commands with the last line of its reply.
func (r *Reader) finishOwn(cmd *drivers.Command, line []byte) error {
	status, known := ownMeaning(line)
	if !known {
		return wire.Malformed("not a reply of the text protocol", line)
	}
	if status == drivers.Failed {
		if err := wire.TurnedAway(line); err != nil {
			return err
		}
		r.Outcome.Fail(status, line)
	}
	r.endOwn(cmd, status)
	return nil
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

func ownMeaning(line []byte) (status drivers.Status, known bool) {
	switch string(firstWord(line)) {
	case "HD", "ME", "OK": // early releases of memcached 1.6 say OK for HD
		return drivers.Hit, true
	case "CREATED", "DUPLICATED", "DUPLICATED_TRIMMED", "MN", "VERSION":
		return drivers.OK, true
	case "EN", "NF":
		return drivers.NotFound, true
	case "NS":
		return drivers.NotStored, true
	case "EX":
		return drivers.Exists, true
	case "ATTR_ERROR", "ATTR_MISMATCH":
		return drivers.Failed, true
	case "COUNT=0":
		return drivers.NoElement, true
	}
	if wire.HasPrefix(line, "COUNT=") || wire.HasPrefix(line, "POSITION=") {
		return drivers.Hit, true
	}
	status, answers := meaning(line)
	return status, answers != 0
}
