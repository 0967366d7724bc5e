package workload

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"strconv"
	"strings"
)

// Space is a set of keys that hold one type of data. It names them and makes their values.
type Space struct {
	// A key is blank with its number written over the last zeros.
	keyLen int // the longest; 0 where a template names the keys
	blank  []byte
	tail   uint64 // the last 8 bytes of blank
	quick  bool   // only those 8 bytes differ between keys
	tagEnd int    // where the digits of the hash tag end, if there is one

	count   uint64  // of keys
	first   uint64  // the number in the name of key 0
	uneven  bool    // the keys differ in length: their number follows blank, or they come from pattern
	pattern pattern // names the keys that a template builds around its placeholders

	content content
	pool    []byte
	size    amount

	family    family
	typeName  string // as the user's commands know it
	data      ownData
	traffic   *traffic
	elements  elements
	template  *template
	histories []counterHistory // counters under Verify
	lasting   bool             // no read can miss, once prefilled, unless the server loses data

	prefilled, written bool // whether Prefill and Cleanup cover it
}

// family is the type of data that a Space holds. Its value marks the keys, so that types never meet.
type family string

const (
	stringKeys       family = ""
	counterKeys      family = "c"
	listKeys         family = "l"
	setKeys          family = "s"
	mapKeys          family = "m"
	btreeKeys        family = "b"
	btreeCounterKeys family = "n"
	absentKeys       family = "x" // never written
)

func familyOf(k Kind) family {
	switch {
	case k == Incr || k == Decr:
		return counterKeys
	case k == BTreeIncr || k == BTreeDecr:
		return btreeCounterKeys
	case k < ListInsert:
		return stringKeys
	case k < SetInsert:
		return listKeys
	case k < MapInsert:
		return setKeys
	case k < BTreeInsert:
		return mapKeys
	default:
		return btreeKeys
	}
}

// layOut fixes the form of the keys: the traffic's prefix, a {tag}, the family's mark, the number.
func (s *Space) layOut() error {
	t := s.traffic
	head := t.prefix
	if tags := t.dist.tags; tags > 0 {
		head += "{" + strings.Repeat("0", digits(tags-1)) + "}"
		s.tagEnd = len(head) - 1
	}
	if !t.Exact || s.family == absentKeys {
		head += string(s.family)
	}
	s.count, s.first = t.Keys, t.FirstKey
	last := s.first + s.count - 1
	width := digits(last)
	if t.Unnumbered {
		if !t.Exact || last > 0 || t.KeyLength > 0 {
			return causedBy(errors.New("a key that is named by its prefix alone has no number and no padding"), "key-length")
		}
		width = 0
	}
	if s.uneven = !t.Unnumbered && t.Exact && t.KeyLength == 0; s.uneven {
		s.blank, s.keyLen = []byte(head), len(head)+width
		return nil
	}
	s.quick = width <= 8 && s.tagEnd == 0 && s.first == 0
	if t.KeyLength > 0 {
		if len(head)+width > t.KeyLength {
			return causedBy(fmt.Errorf("a key length of %d is too short for keys such as %q, which take %d bytes; raise it, or use a shorter prefix or fewer keys",
				t.KeyLength, head+strconv.FormatUint(last, 10), len(head)+width), "key-length")
		}
		width = t.KeyLength - len(head)
	}
	s.blank = append([]byte(head), bytes.Repeat([]byte{'0'}, width)...)
	s.keyLen = len(s.blank)
	if s.quick = s.quick && s.keyLen >= 8; s.quick {
		s.tail = binary.LittleEndian.Uint64(s.blank[s.keyLen-8:])
	}
	return nil
}

func digits(n uint64) int {
	count := 1
	for ; n >= 10; n /= 10 {
		count++
	}
	return count
}

func (s *Space) appendKey(dst []byte, key uint64) []byte {
	dst = append(dst, s.blank...)
	if s.quick {
		binary.LittleEndian.PutUint64(dst[len(dst)-8:], s.tail|eightDigits(key))
		return dst
	}
	switch {
	case s.pattern != nil:
		return s.pattern.appendNumbered(dst, key)
	case s.uneven:
		return appendDecimal(dst, s.first+key)
	}
	name := dst[len(dst)-s.keyLen:]
	putDigits(name, s.first+key)
	if s.tagEnd > 0 {
		putDigits(name[:s.tagEnd], key%s.traffic.dist.tags)
	}
	return dst
}

// lengthOf is the length of a key.
func (s *Space) lengthOf(key uint64) int {
	switch {
	case !s.uneven:
		return s.keyLen
	case s.pattern != nil:
		return s.pattern.measure(0, func(p *part) uint64 { return p.counted(key) })
	}
	return len(s.blank) + digits(s.first+key)
}

// eightDigits returns the decimal digits of n < 10^8, one a byte, the first in the lowest.
// It halves all groups of digits at once, dividing by multiplication.
func eightDigits(n uint64) uint64 {
	high := uint64(uint32(n) / 10000)
	v := high | (n-high*10000)<<32
	high = v * 10486 >> 20 & 0x0000007f0000007f
	v = high | (v-high*100)<<16
	high = v * 103 >> 10 & 0x000f000f000f000f
	return high | (v-high*10)<<8
}

// appendDecimal is quicker than strconv for the numbers of most keys.
func appendDecimal(dst []byte, n uint64) []byte {
	if n == 0 || n >= 1e8 {
		return strconv.AppendUint(dst, n, 10)
	}
	padded := eightDigits(n)
	zeros := bits.TrailingZeros64(padded) / 8
	dst = binary.LittleEndian.AppendUint64(dst, padded>>(8*zeros)|0x3030303030303030)
	return dst[:len(dst)-zeros]
}

// putDigits writes n over the zeros that b ends in.
func putDigits(b []byte, n uint64) {
	for ; n > 0 && len(b) >= 8; n /= 1e8 {
		last := b[len(b)-8:]
		binary.LittleEndian.PutUint64(last, binary.LittleEndian.Uint64(last)|eightDigits(n%1e8))
		b = b[:len(b)-8]
	}
	for i := len(b) - 1; n > 0; i, n = i-1, n/10 {
		b[i] |= byte(n % 10)
	}
}

// hashTag returns the part of a key that Redis Cluster hashes, if it has a tag.
func hashTag(key string) (string, bool) {
	_, rest, _ := strings.Cut(key, "{")
	tag, _, closed := strings.Cut(rest, "}")
	return tag, closed && tag != ""
}

// KeyLen is the length of the key that [Op.AppendKey] gives.
func (op *Op) KeyLen() int {
	if op.Data == nil && op.Kind != Command && !op.Space.uneven {
		return op.Space.keyLen
	}
	return op.firstKeyLen()
}

func (op *Op) firstKeyLen() int {
	switch {
	case op.NumKeys() == 0:
		return 0
	case op.hasLiteralKeys():
		return len(op.Data.Keys[0])
	case op.Kind == Command:
		return op.Space.template.keys[0].length(op)
	default:
		return op.Space.lengthOf(op.Key)
	}
}

// AppendKey appends the key, or the first of several. A [Command] without keys appends nothing.
func (op *Op) AppendKey(dst []byte) []byte {
	s := op.Space
	if op.Data != nil || !s.quick {
		return op.AppendKeyAt(dst, 0)
	}
	dst = append(dst, s.blank...)
	binary.LittleEndian.PutUint64(dst[len(dst)-8:], s.tail|eightDigits(op.Key))
	return dst
}

// NumKeys counts the keys of the operation. Only an mget or a [Command] can have other than one.
func (op *Op) NumKeys() int {
	switch {
	case op.hasLiteralKeys():
		return len(op.Data.Keys)
	case op.Kind == Command:
		return len(op.Space.template.keys)
	case op.Kind.hasManyKeys():
		return int(op.Count)
	default:
		return 1
	}
}

// AppendKeyAt appends key i of [Op.NumKeys].
func (op *Op) AppendKeyAt(dst []byte, i int) []byte {
	switch {
	case i >= op.NumKeys():
		return dst
	case op.hasLiteralKeys():
		return append(dst, op.Data.Keys[i]...)
	case op.Kind == Command:
		return op.Space.template.keys[i].expand(dst, op)
	default:
		return op.spaceAt(i).appendKey(dst, op.Space.traffic.otherKey(op, i))
	}
}

func (op *Op) hasLiteralKeys() bool {
	return op.Data != nil && (len(op.Data.Keys) > 0 || op.Space == nil || op.Kind == Command)
}

func (k Kind) hasManyKeys() bool { return k == MGet || k == MGets }

// spaceAt is the space of key i. Under a hit ratio each key of an mget hits or misses on its own.
func (op *Op) spaceAt(i int) *Space {
	if t := op.Space.traffic; i > 0 {
		if t.misses(op.Arg&^strideMask + uint64(i)*golden) {
			return t.absent
		}
		return t.strings
	}
	return op.Space
}
