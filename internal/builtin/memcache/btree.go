package memcache

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"sort"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

// bkey is the key of a b+tree element: a byte string, or a number as eight bytes that sort as it does.
type bkey struct {
	name    []byte
	isBytes bool
}

func appendBKey(dst []byte, name string, isBytes bool) []byte {
	if isBytes {
		return fmt.Appendf(dst, "0x%X", name)
	}
	return strconv.AppendUint(dst, binary.BigEndian.Uint64([]byte(name)), 10)
}

func isHex(word []byte) bool { return bytes.HasPrefix(word, []byte("0x")) }

func (r *request) parseBKey(word []byte) bkey {
	const longest = 31
	if !isHex(word) {
		return bkey{name: binary.BigEndian.AppendUint64(nil, r.args.parseUint(word))}
	}
	name, err := hex.AppendDecode(nil, word[2:])
	r.args.require(err == nil && len(name) > 0 && len(name) <= longest)
	return bkey{name, true}
}

// eflag reads an element's flag, if one comes next.
func (r *request) eflag() string {
	if !isHex(r.args.peek()) {
		return ""
	}
	return string(r.parseBKey(r.args.next()).name)
}

// openTree is open for a tree that must have keys of the same type as key.
func (r *request) openTree(key bkey) *store.Item {
	it := r.open()
	if it != nil && it.Len() > 0 && it.Bound.ByteKeys != key.isBytes {
		it, r.status = nil, "BKEY_MISMATCH"
	}
	return it
}

func (r *request) treeInsert() string {
	key, flag := r.parseBKey(r.args.next()), r.eflag()
	value := r.newElement()
	it := r.openTree(key)
	if it == nil {
		return r.status
	}
	switch old := it.Element(key.name); {
	case old == nil:
		return addToTree(it, key, flag, value, r.stored())
	case r.is("upsert"):
		it.Update(old, value)
		old.Flag = flag
		return "REPLACED"
	}
	return "ELEMENT_EXISTS"
}

// addToTree adds a new element, trimming the tree if it is full, and returns success or a refusal.
func addToTree(it *store.Item, key bkey, flag string, value []byte, success string) string {
	if full(it) && it.Bound.Overflow == "error" {
		return "OVERFLOWED"
	}
	it.Bound.ByteKeys = key.isBytes
	added := it.Add(key.name, value, 0)
	added.Flag = flag
	if it.Len() <= it.Bound.MaxCount {
		return success
	}
	victim := it.Elements[it.Len()-1]
	if trimsSmallest(it) {
		victim = it.Elements[0]
	}
	it.Remove(victim)
	it.Bound.Trimmed = !strings.Contains(it.Bound.Overflow, "silent")
	if victim == added {
		return "OUT_OF_RANGE"
	}
	return success
}

func trimsSmallest(it *store.Item) bool { return strings.HasPrefix(it.Bound.Overflow, "smallest") }

func (r *request) treeUpdate() string {
	key := r.parseBKey(r.args.next())
	value := r.element(r.args.size())
	it := r.openTree(key)
	if it == nil {
		return r.status
	}
	return update(it, key.name, value)
}

func (r *request) treeArithmetic() string {
	key := r.parseBKey(r.args.next())
	st := increment{down: r.is("decr"), delta: r.args.uint(), create: r.args.left() > 0}
	if st.create {
		st.initial = r.args.uint()
	}
	flag := r.eflag()
	r.args.require(st.delta > 0)
	it := r.openTree(key)
	if it == nil {
		return r.status
	}
	e := it.Element(key.name)
	switch {
	case e == nil && st.create:
		digits := strconv.FormatUint(st.initial, 10)
		return addToTree(it, key, flag, []byte(digits), digits)
	case e == nil:
		return noElement
	}
	n, ok := st.from(e.Value)
	if !ok {
		return nonNumeric
	}
	digits := strconv.FormatUint(n, 10)
	it.Update(e, []byte(digits))
	return digits
}

// keyRange is an inclusive range of bkeys.
type keyRange struct {
	low, high bkey
	backwards bool
}

func (r *request) readRange() keyRange {
	first, last := r.args.interval()
	from, to := r.parseBKey(first), r.parseBKey(last)
	r.args.require(from.isBytes == to.isBytes)
	if bytes.Compare(from.name, to.name) > 0 {
		return keyRange{to, from, true}
	}
	return keyRange{from, to, false}
}

// within returns the bounds for slicing a tree's elements.
func (k keyRange) within(it *store.Item) (from, to int) {
	return sort.Search(it.Len(), func(i int) bool { return it.Elements[i].Name >= string(k.low.name) }),
		sort.Search(it.Len(), func(i int) bool { return it.Elements[i].Name > string(k.high.name) })
}

// reachesTrimmed reports whether a scan comes upon keys that the tree has lost. A scan that was cut
// short by its count does so only if it started among them.
func (k keyRange) reachesTrimmed(it *store.Item, cutShort bool) bool {
	switch {
	case !it.Bound.Trimmed || it.Len() == 0:
		return false
	case trimsSmallest(it):
		return string(k.low.name) < it.Elements[0].Name && (!cutShort || !k.backwards)
	}
	return string(k.high.name) > it.Elements[it.Len()-1].Name && (!cutShort || k.backwards)
}

func (r *request) treeCount() string {
	keys := r.readRange()
	it := r.openTree(keys.low)
	if it == nil {
		return r.status
	}
	from, to := keys.within(it)
	return "COUNT=" + strconv.Itoa(to-from)
}

// treeRange is bop get and bop delete.
func (r *request) treeRange() string {
	r.readDeletion()
	keys := r.readRange()
	var offset, count int
	if r.args.left() == 2 && r.is("get") {
		offset = r.args.size()
	}
	if r.args.left() == 1 {
		count = r.args.size()
	}
	it := r.openTree(keys.low)
	if it == nil {
		return r.status
	}
	from, to := keys.within(it)
	offset = min(offset, to-from)
	taken := to - from - offset
	cutShort := count > 0 && count <= taken
	if cutShort {
		taken = count
	}
	if from += offset; keys.backwards {
		from = to - offset - taken
	}
	end := "END"
	if r.is("get") && keys.reachesTrimmed(it, cutShort) {
		if end = "TRIMMED"; taken == 0 {
			return "OUT_OF_RANGE"
		}
	}
	return r.deliverRange(it, from, from+taken, keys.backwards, end)
}
