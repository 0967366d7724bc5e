package mctext

import (
	"math"
	"slices"
	"time"
)

// The longest keys that the servers take.
const (
	MaxKey      = 250
	MaxArcusKey = 16000
)

// MaxRelativeExpiry is the most seconds that memcached and ARCUS do not read as a Unix time: 30 days.
const MaxRelativeExpiry = 30 * 24 * 60 * 60

// Version is a command that changes nothing and is always answered, so it shows that all before it were read.
const Version = "version\r\n"

// Expiry turns a TTL into the expiry field, in any of the protocols. The servers hold a Unix time in 31 bits.
func Expiry(ttl uint32) uint64 {
	if ttl <= MaxRelativeExpiry {
		return uint64(ttl)
	}
	return uint64(min(time.Now().Unix()+int64(ttl), math.MaxInt32))
}

// HasSpace reports whether a key holds a space or a control character, which would end it on a command line.
func HasSpace(key []byte) bool {
	return slices.ContainsFunc(key, func(b byte) bool { return b <= ' ' || b == 0x7f })
}
