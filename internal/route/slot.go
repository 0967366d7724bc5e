// Package route places keys on nodes as the clients of each kind of cluster do. Looking a key up
// does not allocate.
package route

import "bytes"

// Slots is the number of hash slots in a Redis Cluster.
const Slots = 16384

// Slot is the CRC16 of a key, or of its first {tag} if that is not empty, modulo Slots.
func Slot(key []byte) int {
	if open := bytes.IndexByte(key, '{'); open >= 0 {
		if length := bytes.IndexByte(key[open+1:], '}'); length > 0 {
			key = key[open+1:][:length]
		}
	}
	return int(crc16(key) % Slots)
}

// crcTables[n][b] is the CRC of byte b followed by n zero bytes.
var crcTables = func() (tables [4][256]uint16) {
	const polynomial = 0x1021 // XMODEM
	for b := range 256 {
		crc := uint16(b) << 8
		for n := range tables {
			for range 8 {
				crc = crc<<1 ^ polynomial*(crc>>15)
			}
			tables[n][b] = crc
		}
	}
	return tables
}()

// crc16 takes four bytes a step, because their look-ups do not wait for each other.
func crc16(p []byte) (crc uint16) {
	t := &crcTables
	for ; len(p) >= 4; p = p[4:] {
		crc = t[3][p[0]^byte(crc>>8)] ^ t[2][p[1]^byte(crc)] ^ t[1][p[2]] ^ t[0][p[3]]
	}
	for _, b := range p {
		crc = crc<<8 ^ t[0][b^byte(crc>>8)]
	}
	return crc
}
