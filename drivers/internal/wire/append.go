// Package wire holds what the encoders and parsers of all protocols share.
package wire

import (
	"math"
	"strconv"
	"time"

	"github.com/pipegauge/pipegauge/workload"
)

// Reasons that several drivers give for not carrying an operation.
const (
	UnknownKind   = "it is no known operation"
	NoCollections = "memcached has no collections"
)

// AppendUint appends n in decimal. Sizes and counts are mostly small, and those skip strconv.
func AppendUint(dst []byte, n uint64) []byte {
	switch {
	case n < 10:
		return append(dst, '0'+byte(n))
	case n < 100:
		return append(dst, '0'+byte(n/10), '0'+byte(n%10))
	case n < 1000:
		return append(dst, '0'+byte(n/100), '0'+byte(n/10%10), '0'+byte(n%10))
	}
	return strconv.AppendUint(dst, n, 10)
}

// AppendData ends a command line and appends the operation's value as the data block that follows it.
func AppendData(dst []byte, op *workload.Op) []byte {
	return append(op.AppendValue(append(dst, "\r\n"...)), "\r\n"...)
}

// AppendElement is [AppendData] for a collection element on ARCUS.
func AppendElement(dst []byte, op *workload.Op) []byte {
	return append(op.AppendElement(append(dst, "\r\n"...)), "\r\n"...)
}

// Expiry turns a TTL into the expiry field of memcached and ARCUS, which read anything
// over 30 days as a Unix time, and hold that in 31 bits.
func Expiry(ttl uint32) uint64 {
	const thirtyDays = 30 * 24 * 60 * 60
	if ttl <= thirtyDays {
		return uint64(ttl)
	}
	return uint64(min(time.Now().Unix()+int64(ttl), math.MaxInt32))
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
