package proto

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// Class is what a reply means. This file is the one table of classes, for every protocol and command.
//
// A measurement asks whether the server did what the protocol promises, and a load asks whether the data
// is there. So Load follows from Status, except in the rows that give a reason.
type Class struct {
	Status  drivers.Status // for a measurement
	Load    Verdict        // for a load
	Answers Kinds          // in the text protocol, the generated operations that can get this reply
}

// Verdict is what a load makes of a reply.
type Verdict uint8

// The verdicts.
const (
	Unknown Verdict = iota // it is no reply of the protocol
	Done                   // the command took effect, or was a read
	Unmet                  // a condition of the command was not met, which is no error
	Error                  // it is reported, and the command goes to the rejects
	Resend                 // the command did not run, and can be sent again
)

// Kinds is a set of generated operations.
type Kinds uint64

// Has reports whether an operation is in the set.
func (k Kinds) Has(kind workload.Kind) bool { return k>>kind&1 != 0 }

// The operations whose replies are alike in the text protocol.
const (
	Gets         Kinds = 1<<workload.Get | 1<<workload.Gets | 1<<workload.MGet | 1<<workload.MGets
	Counters     Kinds = 1<<workload.Incr | 1<<workload.Decr | 1<<workload.BTreeIncr | 1<<workload.BTreeDecr
	ElementReads Kinds = 1<<workload.ListGet | 1<<workload.SetGet | 1<<workload.MapGet | 1<<workload.BTreeGet

	stores Kinds = 1<<workload.Set | 1<<workload.Add | 1<<workload.Replace |
		1<<workload.Append | 1<<workload.Prepend | 1<<workload.CAS
	inserts Kinds = 1<<workload.ListInsert | 1<<workload.SetInsert | 1<<workload.MapInsert |
		1<<workload.BTreeInsert | 1<<workload.BTreeUpsert
	deletes Kinds = 1<<workload.Delete | 1<<workload.ListDelete | 1<<workload.SetDelete |
		1<<workload.MapDelete | 1<<workload.BTreeDelete
	collections Kinds = 1<<workload.Command - 1<<workload.ListInsert
	everything  Kinds = 1<<workload.Command - 1
)

// The classes that take more than the reply's words to tell.
var (
	// MissingCollection is NOT_FOUND for an insert. A load has lost an element, so there it is an error.
	MissingCollection = Class{drivers.NotFound, Error, inserts}
	// StatusLost is for the command at which an ARCUS pipe ends in "PIPE_ERROR memory overflow". It ran,
	// but there was no room for its status. A load confirms every command, so there it is an error.
	StatusLost = Class{drivers.Unconfirmed, Error, collections}
	// Dropped is for the commands that follow a PIPE_ERROR in their pipe.
	Dropped = Class{drivers.Skipped, Resend, collections}
)

// TextClass classes the last line of a reply in the text and meta protocols.
// Hit stands for a line that is all that a read finds, and that a write gets when it takes effect.
func TextClass(line []byte) Class {
	switch string(line) {
	case "STORED":
		return Class{drivers.OK, Done, stores | inserts}
	case "CREATED_STORED", "REPLACED":
		return Class{drivers.OK, Done, inserts}
	case "DELETED", "DELETED_DROPPED":
		return Class{drivers.OK, Done, deletes}
	case "UPDATED":
		return Class{drivers.OK, Done, 1<<workload.MapUpdate | 1<<workload.BTreeUpdate}
	case "TOUCHED":
		return Class{drivers.OK, Done, 1 << workload.Touch}
	case "END", "TRIMMED":
		return Class{drivers.OK, Done, Gets | ElementReads}
	case "EXIST":
		return Class{drivers.Hit, Done, 1 << workload.SetExist}
	case "NOT_EXIST": // a read's miss, and no unmet condition
		return Class{drivers.NoElement, Done, 1 << workload.SetExist}
	case "NOT_STORED":
		return Class{drivers.NotStored, Unmet, stores}
	case "NOTHING_TO_UPDATE":
		return Class{drivers.NotStored, Unmet, 1 << workload.BTreeUpdate}
	case "EXISTS":
		return Class{drivers.Exists, Unmet, 1 << workload.CAS}
	case "NOT_FOUND":
		return Class{drivers.NotFound, Unmet, everything &^ Gets}
	case "ELEMENT_EXISTS":
		return Class{drivers.ElementExists, Unmet, inserts}
	case "NOT_FOUND_ELEMENT":
		return Class{drivers.NoElement, Unmet, collections}
	case "OVERFLOWED", "OUT_OF_RANGE": // a full collection works as it should, but a load has lost an element
		return Class{drivers.Overflowed, Error, collections}
	case "TYPE_MISMATCH", "BKEY_MISMATCH", "EFLAG_MISMATCH", "UNREADABLE", "NOT_SUPPORTED":
		return Class{drivers.Failed, Error, everything}
	}
	word, _ := Word(line)
	if _, ok := Uint(word); ok {
		return Class{drivers.OK, Done, Counters}
	}
	switch string(word) {
	case "HD", "ME", "OK": // early releases of memcached 1.6 say OK for HD
		return Class{drivers.Hit, Done, 0}
	case "CREATED", "DUPLICATED", "DUPLICATED_TRIMMED", "MN", "VERSION":
		return Class{drivers.OK, Done, 0}
	case "EN": // a read's miss
		return Class{drivers.NotFound, Done, 0}
	case "COUNT=0": // a read's miss
		return Class{drivers.NoElement, Done, 0}
	case "NF":
		return Class{drivers.NotFound, Unmet, 0}
	case "NS":
		return Class{drivers.NotStored, Unmet, 0}
	case "EX":
		return Class{drivers.Exists, Unmet, 0}
	case "ATTR_ERROR", "ATTR_MISMATCH":
		return Class{drivers.Failed, Error, 0}
	case "SWITCHOVER", "REPL_SLAVE": // ARCUS: the node is no longer, or not yet, its group's master
		return Class{drivers.Moved, Resend, everything}
	case "NOT_MY_KEY": // ARCUS: the key is migrating
		return Class{drivers.Ask, Resend, everything}
	}
	switch {
	case HasPrefix(line, "COUNT="), HasPrefix(line, "POSITION="):
		return Class{drivers.Hit, Done, 0}
	case IsTextError(line):
		return Class{drivers.Failed, Error, everything}
	}
	return Class{drivers.Failed, Unknown, 0}
}

// IsTextError reports whether a line is an error that any command of the text and meta protocols can get.
func IsTextError(line []byte) bool {
	return HasPrefix(line, "ERROR") || HasPrefix(line, "CLIENT_ERROR") || HasPrefix(line, "SERVER_ERROR")
}

// BinaryClass classes the status of a response in the binary protocol. The codes have their names in mcbin.
func BinaryClass(code uint16) Class {
	switch code {
	case 0x00:
		return Class{drivers.OK, Done, 0}
	case 0x01:
		return Class{drivers.NotFound, Unmet, 0}
	case 0x02:
		return Class{drivers.Exists, Unmet, 0}
	case 0x05:
		return Class{drivers.NotStored, Unmet, 0}
	}
	return Class{drivers.Failed, Error, 0}
}

// RESPClass classes the text of an error in RESP.
func RESPClass(text []byte) Class {
	switch code, _ := Word(text); string(code) {
	case "MOVED":
		return Class{drivers.Moved, Resend, 0}
	case "ASK":
		return Class{drivers.Ask, Resend, 0}
	case "TRYAGAIN", "CLUSTERDOWN", "LOADING", "MASTERDOWN":
		return Class{drivers.TryAgain, Resend, 0}
	}
	return Class{drivers.Failed, Error, 0}
}
