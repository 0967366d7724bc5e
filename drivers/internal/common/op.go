// Package common holds what the drivers of all protocols share: facts about operations, and the outcome of a command.
package common

import "github.com/pipegauge/pipegauge/workload"

// Reasons that several drivers give for not carrying an operation.
const (
	UnknownKind   = "it is no known operation"
	NoCollections = "memcached has no collections"
)

// AppendData ends a command line and appends the operation's value as the data block that follows it.
func AppendData(dst []byte, op *workload.Op) []byte {
	return append(op.AppendValue(append(dst, "\r\n"...)), "\r\n"...)
}

// AppendElement is [AppendData] for a collection element on ARCUS.
func AppendElement(dst []byte, op *workload.Op) []byte {
	return append(op.AppendElement(append(dst, "\r\n"...)), "\r\n"...)
}

// Elements is the number of elements that a collection read asks for. Servers take 0 for all.
func Elements(op *workload.Op) int { return max(1, int(op.Count)) }

// MultiKey reports whether the operation reads several keys at once.
func MultiKey(kind workload.Kind) bool { return kind == workload.MGet || kind == workload.MGets }

// Keys is the number of keys that a generated operation names.
func Keys(op *workload.Op) int {
	if MultiKey(op.Kind) {
		return op.NumKeys()
	}
	return 1
}

// WantsToken reports whether the operation reads a cas token.
func WantsToken(kind workload.Kind) bool { return kind == workload.Gets || kind == workload.MGets }

// Stores reports whether the operation sends a value to a plain key.
func Stores(kind workload.Kind) bool { return kind >= workload.Set && kind <= workload.CAS }

// Counts reports whether the operation steps a plain counter.
func Counts(kind workload.Kind) bool { return kind == workload.Incr || kind == workload.Decr }
