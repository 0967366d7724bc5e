package family

import "context"

// IndexEntry is the mean cost of a key's bucket in a hash table of pointers that doubles when it is full.
const IndexEntry = 12

// ExpiryEntry is what a TTL adds to a key where expiry has a hash table of its own.
const ExpiryEntry = 32 + IndexEntry

// Memory is what one node's data takes, without the buffers of its clients and replicas.
type Memory struct {
	Keys     float64 // in all databases
	Expiring float64 // those of them that have an [ExpiryEntry]
	Items    float64 // bytes that come and go with each key, as the allocator hands them out
	Shared   float64 // bytes that all keys share, and that grow in steps: hash tables, and gaps between items
	Noise    float64 // how far Items may move for other reasons during a prefill
}

// Plus is the memory of two nodes.
func (m Memory) Plus(o Memory) Memory {
	return Memory{m.Keys + o.Keys, m.Expiring + o.Expiring, m.Items + o.Items, m.Shared + o.Shared, m.Noise + o.Noise}
}

// PerKeySince is the mean cost of the keys that were added since an earlier reading. They bear
// their part of what is shared, whether or not it happened to grow for them.
func (m Memory) PerKeySince(before Memory) float64 {
	added := m.Keys - before.Keys
	expiring := min(max((m.Expiring-before.Expiring)/added, 0), 1)
	return (m.Items-before.Items)/added + max(0, (m.Shared-ExpiryEntry*m.Expiring)/m.Keys+ExpiryEntry*expiring)
}

// MemoryReader is a [Client] whose servers may tell what their data takes.
type MemoryReader interface {
	// Memory is nil if the server does not tell.
	Memory(c *Conn) (*Memory, error)
}

// KeySizer is a [Peeker] whose servers may tell what single keys take.
type KeySizer interface {
	// Sizes returns the bytes of those keys that exist, in any order; none if the server does not tell.
	Sizes(ctx context.Context, keys []string) ([]float64, error)
}
