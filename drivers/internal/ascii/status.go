package ascii

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/wire"
	"github.com/pipegauge/pipegauge/workload"
)

// kinds is a set of operations.
type kinds uint64

const (
	gets   kinds = 1<<workload.Get | 1<<workload.Gets | 1<<workload.MGet | 1<<workload.MGets
	stores kinds = 1<<workload.Set | 1<<workload.Add | 1<<workload.Replace |
		1<<workload.Append | 1<<workload.Prepend | 1<<workload.CAS
	inserts kinds = 1<<workload.ListInsert | 1<<workload.SetInsert | 1<<workload.MapInsert |
		1<<workload.BTreeInsert | 1<<workload.BTreeUpsert
	deletes kinds = 1<<workload.Delete | 1<<workload.ListDelete | 1<<workload.SetDelete |
		1<<workload.MapDelete | 1<<workload.BTreeDelete
	updates      kinds = 1<<workload.MapUpdate | 1<<workload.BTreeUpdate
	counters     kinds = 1<<workload.Incr | 1<<workload.Decr | 1<<workload.BTreeIncr | 1<<workload.BTreeDecr
	elementReads kinds = 1<<workload.ListGet | 1<<workload.SetGet | 1<<workload.MapGet | 1<<workload.BTreeGet
	collections  kinds = 1<<workload.Command - 1<<workload.ListInsert
	everything   kinds = 1<<workload.Command - 1
)

func (k kinds) has(kind workload.Kind) bool { return k>>kind&1 != 0 }

// meaning gives the status that a reply's last line stands for, and the operations that it can answer.
// There are none if the line is not known.
func meaning(line []byte) (drivers.Status, kinds) {
	switch string(line) {
	case "STORED":
		return drivers.OK, stores | inserts
	case "CREATED_STORED", "REPLACED":
		return drivers.OK, inserts
	case "DELETED", "DELETED_DROPPED":
		return drivers.OK, deletes
	case "UPDATED":
		return drivers.OK, updates
	case "TOUCHED":
		return drivers.OK, 1 << workload.Touch
	case "END", "TRIMMED":
		return drivers.OK, gets | elementReads
	case "EXIST":
		return drivers.Hit, 1 << workload.SetExist
	case "NOT_EXIST":
		return drivers.NoElement, 1 << workload.SetExist
	case "NOT_STORED":
		return drivers.NotStored, stores
	case "EXISTS":
		return drivers.Exists, 1 << workload.CAS
	case "NOT_FOUND":
		return drivers.NotFound, everything &^ gets
	case "ELEMENT_EXISTS":
		return drivers.ElementExists, inserts
	case "NOT_FOUND_ELEMENT":
		return drivers.NoElement, collections
	case "OVERFLOWED", "OUT_OF_RANGE":
		return drivers.Overflowed, collections
	case "TYPE_MISMATCH", "BKEY_MISMATCH", "EFLAG_MISMATCH", "NOTHING_TO_UPDATE", "UNREADABLE", "NOT_SUPPORTED",
		"SWITCHOVER", "REPL_SLAVE":
		return drivers.Failed, everything
	}
	if wire.IsError(line) {
		return drivers.Failed, everything
	}
	digits, _ := wire.Word(line)
	if _, ok := wire.Uint(digits); ok {
		return drivers.OK, counters
	}
	return drivers.Failed, 0
}

// Finish ends cmd with the last line of its reply.
func (r *Reader) Finish(cmd *drivers.Command, line []byte) error {
	if cmd.Kind == workload.Command {
		return r.finishOwn(cmd, line)
	}
	status, answers := meaning(line)
	switch {
	case answers == 0:
		return wire.Malformed("not a reply of the text protocol", line)
	case !answers.has(cmd.Kind):
		r.Outcome.Corrupt = true
	case status == drivers.Failed:
		if err := wire.TurnedAway(line); err != nil {
			return err
		}
		r.Outcome.Fail(status, line)
	case status == drivers.Hit:
		r.Outcome.Found = 1
	case answers == counters:
		r.Outcome.Counted(&cmd.Op, line)
	}
	r.begun, r.nextKey = false, 0
	if cmd.Kind.Reads() {
		r.Outcome.FinishRead(cmd, wire.Keys(&cmd.Op))
	} else {
		r.Outcome.Finish(cmd, status)
	}
	return nil
}
