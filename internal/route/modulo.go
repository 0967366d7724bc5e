package route

import (
	"hash/crc32"
	"unicode/utf16"
	"unicode/utf8"
)

// Modulo is the hash of clients that have no ring, and take its remainder by the number of nodes.
type Modulo string

// The hashes.
const (
	CRC32 Modulo = "crc32" // gomemcache, and Memorystore's client that is made from it
	Java  Modulo = "java"  // String.hashCode: spymemcached and ElastiCache's Java client, as they come
)

// NewModulo places keys on at least one member, by the members' order.
func NewModulo(members int, m Modulo) *Ring { return &Ring{modulo: m, members: uint32(members)} }

func (m Modulo) hash(key []byte) (hash uint32) {
	if m == CRC32 {
		const longestHashed = 256
		// The library's own function would move every caller's key to the heap.
		hash = ^hash
		for _, b := range key[:min(len(key), longestHashed)] {
			hash = crc32.IEEETable[byte(hash)^b] ^ hash>>8
		}
		return ^hash
	}
	for len(key) > 0 {
		r, size := utf8.DecodeRune(key)
		if high, low := utf16.EncodeRune(r); high != utf8.RuneError {
			hash, r = 31*hash+uint32(high), low
		}
		hash, key = 31*hash+uint32(r), key[size:]
	}
	return hash
}
