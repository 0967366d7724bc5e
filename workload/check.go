package workload

import (
	"bytes"
	"strings"
)

// A verifiable value is one record or, after append and prepend, several. A record is its length,
// a label (its version or its element's number, and its pool), a seal made of both and the key, and then filler from
// the place in the pool that the seal picks. So every byte follows from the key and the first ten.
const (
	fieldWidth = 5 // of length and label, in digits of 6 bits
	sealWidth  = 6
	headerSize = 2*fieldWidth + sealWidth
)

func hashKey(key []byte) uint64 {
	h := uint64(14695981039346656037) // FNV-1a, which is the same in every process
	for _, b := range key {
		h = (h ^ uint64(b)) * 1099511628211
	}
	return h
}

func seal(key, length, label uint64) uint64 { return hash(key, length<<32|label) }

func (op *Op) appendRecord(dst []byte, number uint64) []byte {
	start := len(dst)
	dst = op.AppendKey(dst)
	length, label := uint64(op.Size), number<<1
	if op.Space.traffic.Compressible {
		label |= 1
	}
	sealed := seal(hashKey(dst[start:]), length, label)
	dst = appendBase64(dst[:start], length|label<<(6*fieldWidth), 2*fieldWidth)
	dst = appendBase64(dst, sealed, sealWidth)
	return appendFiller(dst, op.Space.pool, sealed, int(op.Size)-headerSize)
}

// Check tests, piece by piece, that a value or element written under [Spec.Verify] belongs to a key
// and is whole. The zero value is ready for Begin.
type Check struct {
	key    uint64
	header [headerSize]byte
	have   int // bytes of the header
	left   int // bytes of filler still due in this record
	pool   []byte
	at     int
	begun  bool // a header was read
	bad    bool
}

// Begin starts on a value that was read from key.
func (c *Check) Begin(key []byte) { *c = Check{key: hashKey(key)} }

// Write takes the next bytes of the value.
func (c *Check) Write(piece []byte) {
	for len(piece) > 0 && !c.bad {
		var n int
		if c.left > 0 {
			n = min(len(piece), c.left, poolSize-c.at)
			c.bad = !bytes.Equal(piece[:n], c.pool[c.at:c.at+n])
			c.left, c.at = c.left-n, (c.at+n)%poolSize
		} else {
			n = copy(c.header[c.have:], piece)
			if c.have += n; c.have == headerSize {
				c.openRecord()
			}
		}
		piece = piece[n:]
	}
}

func (c *Check) openRecord() {
	length, label := c.number(0, fieldWidth), c.number(fieldWidth, fieldWidth)
	sealed := seal(c.key, length, label)
	if c.number(2*fieldWidth, sealWidth) != sealed&(1<<(6*sealWidth)-1) || length < headerSize || c.bad {
		c.bad = true
		return
	}
	c.have, c.left, c.begun = 0, int(length)-headerSize, true
	c.pool, c.at = poolFor(label&1 != 0), int(below(sealed, poolStarts))
}

func (c *Check) number(start, width int) uint64 {
	var n uint64
	for i, b := range c.header[start : start+width] {
		digit := strings.IndexByte(alphabet[:64], b)
		if digit < 0 {
			c.bad = true
			return 0
		}
		n |= uint64(digit) << (6 * i)
	}
	return n
}

// OK reports whether the bytes since Begin make a whole value of that key.
func (c *Check) OK() bool { return c.begun && !c.bad && c.have == 0 && c.left == 0 }
