package route

import (
	"cmp"
	"crypto/md5"
	"encoding/binary"
	"net"
	"slices"
	"strconv"
)

// Flavour is a family of clients that agree on where the points of a ketama ring lie.
type Flavour string

// The flavours differ in how a node is named and in how its share of points is rounded.
const (
	Arcus     Flavour = "arcus"     // the ARCUS clients
	Twemproxy Flavour = "twemproxy" // twemproxy, and libmemcached's weighted ketama
	// Spymemcached is that Java client and ElastiCache's, which name a node by its IP address.
	Spymemcached Flavour = "spymemcached"
)

// Hash is the function that puts a key on the ring, by twemproxy's name for it.
type Hash string

// MD5 is what the client libraries use. FNV1a is twemproxy's default.
const (
	MD5   Hash = "md5"
	FNV1a Hash = "fnv1a_64"
)

const (
	digestsPerNode = 40 // each gives four points
	bucketBits     = 12
)

// Ring is an immutable ketama continuum of equally weighted members.
type Ring struct {
	points []point
	// first[b] is the first point whose top bits are b or more, which leaves a step or two to search.
	first [1 << bucketBits]uint32
	fnv   bool

	modulo  Modulo // if set, there are no points
	members uint32
}

type point struct {
	hash   uint32
	member uint32
}

// NewRing places at least one member. A name is host:port, or the name of a replication group.
func NewRing(names []string, flavour Flavour, hash Hash) *Ring {
	r := &Ring{fnv: hash == FNV1a}
	for member, name := range names {
		for i := range flavour.digests(len(names)) {
			digest := md5.Sum([]byte(flavour.label(name) + "-" + strconv.Itoa(i)))
			for word := range slices.Chunk(digest[:], 4) {
				r.points = append(r.points, point{binary.LittleEndian.Uint32(word), uint32(member)})
			}
		}
	}
	// Where two members have the same point, the ARCUS clients give it to the lesser name.
	slices.SortFunc(r.points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.hash, b.hash), cmp.Compare(names[a.member], names[b.member]))
	})
	// Hashes above the last point wrap round to the first.
	r.points = append(r.points, point{^uint32(0), r.points[0].member})
	var at uint32
	for bucket := range r.first {
		for int(r.points[at].hash>>(32-bucketBits)) < bucket {
			at++
		}
		r.first[bucket] = at
	}
	return r
}

// Owner is the index of the member that has the first point at or above the key's hash.
func (r *Ring) Owner(key []byte) int {
	if r.modulo != "" {
		return int(r.modulo.hash(key) % r.members)
	}
	var hash uint32
	if r.fnv {
		hash = fnv1a(key)
	} else {
		digest := md5.Sum(key)
		hash = binary.LittleEndian.Uint32(digest[:])
	}
	at := r.first[hash>>(32-bucketBits)]
	for r.points[at].hash < hash {
		at++
	}
	return int(r.points[at].member)
}

// label is the name that is hashed.
func (f Flavour) label(name string) string {
	host, port, err := net.SplitHostPort(name)
	switch {
	case f != Twemproxy || err != nil:
		return name
	case port == "11211":
		return host
	}
	return host + ":" + port
}

// digests is the number of digests for each of n members. twemproxy and libmemcached work it out
// from a weight in single precision, which for some n, such as 25, falls just short of 40.
func (f Flavour) digests(n int) int {
	if f != Twemproxy {
		return digestsPerNode
	}
	share := 1 / float32(n)
	return int(float32(float32(share*digestsPerNode) * float32(n)))
}

// fnv1a is the low half of 64-bit FNV-1a, with bytes taken as signed as twemproxy does on x86.
func fnv1a(key []byte) uint32 {
	hash := uint32(0x84222325)
	for _, b := range key {
		hash = (hash ^ uint32(int8(b))) * 0x1b3
	}
	return hash
}
