package store

// Kind is the type of an item.
type Kind uint8

// The kinds of item. Sorted serves as Redis's sorted set and as ARCUS's b+tree.
const (
	String Kind = iota
	List
	Set
	Map
	Sorted
)

// What the Go structures cost beyond the bytes that they hold, including their slots in maps and slices.
const (
	itemOverhead       = 160
	collectionOverhead = 320
	elementOverhead    = 128
)

// Item is a key and what is stored under it.
type Item struct {
	Key         string
	Value       []byte // of a String; change it with SetValue or Splice
	*Collection        // of the other kinds
	CAS         uint64 // changes with the value
	Flags       uint32
	Kind        Kind

	used       bool
	expires    int64
	size       int64
	keyspace   *Keyspace
	prev, next *Item
}

// SetValue stores a copy of value. Overwriting with a similar size reuses the memory, so that a
// steady load gives the garbage collector, which the client may share, nothing to do.
func (it *Item) SetValue(value []byte) {
	room := it.Value[:0]
	if len(value) > cap(room) || len(value) < cap(room)/2-16 {
		room = nil
	}
	it.replace(append(room, value...))
}

// Splice adds bytes to the front or the end of the value.
func (it *Item) Splice(data []byte, front bool) {
	value := append(it.Value, data...) //nolint:gocritic // replace needs the old capacity
	if front {
		copy(value[len(data):], it.Value)
		copy(value, data)
	}
	it.replace(value)
}

func (it *Item) replace(value []byte) {
	it.charge(cap(value) - cap(it.Value))
	it.keyspace.store.lastCAS++
	it.Value, it.CAS = value, it.keyspace.store.lastCAS
}

// Expires returns the Unix time in milliseconds at which the item expires, or 0 for never.
func (it *Item) Expires() int64 { return it.expires }

// SetExpires sets what [Item.Expires] returns.
func (it *Item) SetExpires(at int64) {
	if it.expires != 0 {
		it.keyspace.Expiring--
	}
	if it.expires = at; at != 0 {
		it.keyspace.Expiring++
	}
}

// Delete removes the item from its keyspace. It must not be changed afterwards.
func (it *Item) Delete() {
	it.SetExpires(0)
	it.charge(int(-it.size))
	it.unlink()
	delete(it.keyspace.items, it.Key)
}

func (it *Item) expired() bool { return it.expires != 0 && it.expires <= it.keyspace.store.now }

func (it *Item) expire() {
	it.keyspace.Expired++
	it.Delete()
}

func (it *Item) unlink() { it.prev.next, it.next.prev = it.next, it.prev }

func (it *Item) charge(bytes int) {
	it.size += int64(bytes)
	it.keyspace.Bytes += int64(bytes)
	it.keyspace.store.used += int64(bytes)
}
