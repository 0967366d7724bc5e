package memcache

import (
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

// What ARCUS's four kinds of collection have in common.

const (
	maxElement      = 16<<10 - 2
	defaultMaxCount = 4000
	largestMaxCount = 50000

	noElement = "NOT_FOUND_ELEMENT"
	// dropped is the status of a command in a broken pipe. It is never sent.
	dropped = "dropped"
)

// collectionType is lop, sop, mop or bop.
type collectionType struct {
	overflows []string // what may be done when it is full; the first is the default
	verbs     map[string]verb
}

type verb struct {
	stat string // its name in stats
	run  func(r *request) string
}

var collectionTypes = map[store.Kind]collectionType{
	store.List: {[]string{"tail_trim", "head_trim", "error"}, map[string]verb{
		"create": {"lop_create", (*request).create}, "insert": {"lop_insert", (*request).listInsert},
		"delete": {"lop_delete", (*request).listRange}, "get": {"lop_get", (*request).listRange},
	}},
	store.Set: {[]string{"error"}, map[string]verb{
		"create": {"sop_create", (*request).create}, "insert": {"sop_insert", (*request).setInsert},
		"delete": {"sop_delete", (*request).setDelete}, "get": {"sop_get", (*request).setGet},
		"exist": {"sop_exist", (*request).setExist},
	}},
	store.Map: {[]string{"error"}, map[string]verb{
		"create": {"mop_create", (*request).create}, "insert": {"mop_insert", (*request).mapInsert},
		"upsert": {"mop_insert", (*request).mapInsert}, "update": {"mop_update", (*request).mapUpdate},
		"delete": {"mop_delete", (*request).mapFields}, "get": {"mop_get", (*request).mapFields},
	}},
	store.Sorted: {[]string{"smallest_trim", "largest_trim", "smallest_silent_trim", "largest_silent_trim", "error"}, map[string]verb{
		"create": {"bop_create", (*request).create}, "insert": {"bop_insert", (*request).treeInsert},
		"upsert": {"bop_insert", (*request).treeInsert}, "update": {"bop_update", (*request).treeUpdate},
		"delete": {"bop_delete", (*request).treeRange}, "get": {"bop_get", (*request).treeRange},
		"incr": {"bop_incr", (*request).treeArithmetic}, "decr": {"bop_decr", (*request).treeArithmetic},
		"count": {"bop_count", (*request).treeCount},
	}},
}

// request is a collection command. Its steps set status when the command can go no further,
// after which the later steps do nothing.
type request struct {
	*textSession
	kind       store.Kind
	overflows  []string
	verb, name []byte
	status     string

	creating, created bool
	flags             uint32
	exptime           int64
	bound             store.Bound
	deleting, drop    bool // drop: delete the collection with its last element
	looked            bool // it got as far as looking its key up
}

func collectionCommand(kind store.Kind) textHandler {
	f := collectionTypes[kind]
	return func(s *textSession) string {
		r := &s.request
		*r = request{textSession: s, kind: kind, overflows: f.overflows, verb: s.args.next(), name: s.key()}
		v, known := f.verbs[string(r.verb)]
		if !known || s.args.left() == 0 {
			return s.unknown
		}
		if !r.is("get") && !r.is("count") {
			s.pipe.continues = !r.is("create") && s.args.takeLast("pipe")
			s.noreply = s.args.takeLast("noreply")
		}
		status := v.run(r)
		if r.looked {
			s.collections[v.stat].noteStatus(status, r.is("get"))
		}
		return status
	}
}

func (r *request) is(verb string) bool { return string(r.verb) == verb }

// noteStatus counts a collection command, which is a hit if it did what it was asked.
func (t *commandStats) noteStatus(status string, read bool) {
	t.calls++
	switch status {
	case "NOT_FOUND":
		t.misses++
	case noElement:
		t.absent++
	case "OUT_OF_RANGE":
		if read {
			t.misses++
		}
	case "EXISTS", "ELEMENT_EXISTS", "OVERFLOWED", "TYPE_MISMATCH", "BKEY_MISMATCH", nonNumeric:
	default:
		t.hits++
	}
}

func addCollectionStats(stats map[string]any, name string, t *commandStats) {
	stats["cmd_"+name] = t.calls
	switch _, verb, _ := strings.Cut(name, "_"); verb {
	case "create":
		stats[name+"_oks"] = t.hits
	case "insert", "exist", "count":
		stats[name+"_hits"], stats[name+"_misses"] = t.hits, t.misses
	default:
		stats[name+"_elem_hits"], stats[name+"_none_hits"], stats[name+"_misses"] = t.hits, t.absent, t.misses
	}
}

func (r *request) readAttributes() {
	r.creating, r.flags, r.exptime = true, r.args.flags(), r.args.int()
	r.bound = store.Bound{MaxCount: largestMaxCount, Overflow: r.overflows[0]}
	if n := r.args.int(); n == 0 {
		r.bound.MaxCount = defaultMaxCount
	} else if n > 0 && n < largestMaxCount {
		r.bound.MaxCount = int(n)
	}
	if i := slices.IndexFunc(r.overflows, r.args.take); i >= 0 {
		r.bound.Overflow = r.overflows[i]
	}
}

// readDeletion reads the "drop" of a delete, or the "delete" or "drop" of a get.
func (r *request) readDeletion() {
	r.drop = r.args.takeLast("drop")
	r.deleting = r.drop || r.is("delete") || r.args.takeLast("delete")
}

// parsed ends the command line, and reports whether the command can go on.
func (r *request) parsed() bool {
	if r.status == "" && !r.args.complete() {
		r.status = badFormat
	}
	return r.status == ""
}

// element takes the data block of an element.
func (r *request) element(size int) (data []byte) {
	if r.parsed() {
		data, r.status = r.block(size, maxElement, "CLIENT_ERROR too large value")
	}
	return data
}

// newElement reads the end of an insert: a size, perhaps attributes to create with, and the data.
func (r *request) newElement() []byte {
	size := r.args.size()
	if r.args.take("create") {
		r.readAttributes()
	}
	return r.element(size)
}

// open returns the collection, or nil and sets the status.
func (r *request) open() *store.Item {
	if r.parsed() && r.pipe.broken {
		r.status = dropped
	}
	if r.status != "" {
		return nil
	}
	r.looked = true
	it := r.keys.Find(r.name)
	switch {
	case it == nil && r.creating:
		it, r.created = r.keys.Create(r.name, r.kind), true
		it.Flags, it.Bound = r.flags, r.bound
		it.SetExpires(r.expiry(r.exptime))
	case it == nil:
		r.status = "NOT_FOUND"
	case it.Kind != r.kind:
		it, r.status = nil, "TYPE_MISMATCH"
	}
	return it
}

func (r *request) create() string {
	r.readAttributes()
	switch r.open(); {
	case r.created:
		return "CREATED"
	case r.looked:
		return "EXISTS"
	}
	return r.status
}

func (r *request) stored() string {
	if r.created {
		return "CREATED_STORED"
	}
	return "STORED"
}

// refuse turns an insert away, and undoes the creation that came with it.
func (r *request) refuse(it *store.Item, status string) string {
	if r.created {
		it.Delete()
	}
	return status
}

func full(it *store.Item) bool { return it.Len() >= it.Bound.MaxCount }

// deliver ends a get or a delete of the picked elements. Remove takes them out of the collection;
// end is the last line of a get that deletes nothing.
func (r *request) deliver(it *store.Item, end string, remove func()) string {
	if len(r.picked) == 0 {
		return noElement
	}
	if r.is("get") {
		r.out.Uint("VALUE ", uint64(it.Flags))
		r.out.Int(" ", int64(len(r.picked)))
		r.out.EndLine()
		for _, e := range r.picked {
			r.writeElement(it, e)
		}
	}
	if r.deleting {
		remove()
		if end = "DELETED"; r.drop && it.Len() == 0 {
			it.Delete()
			end = "DELETED_DROPPED"
		}
	}
	if r.is("get") {
		r.out.Line(end)
		return ""
	}
	return end
}

// deliverRange delivers Elements[from:to], backwards if asked.
func (r *request) deliverRange(it *store.Item, from, to int, backwards bool, end string) string {
	if r.picked = append(r.picked[:0], it.Elements[from:to]...); backwards {
		slices.Reverse(r.picked)
	}
	return r.deliver(it, end, func() { it.Cut(from, to) })
}

func (r *request) writeElement(it *store.Item, e *store.Element) {
	switch r.kind {
	case store.Set:
		r.out.Int("", int64(len(e.Name)))
		r.out.Text(" ")
		r.out.Line(e.Name)
		return
	case store.Map:
		r.out.Text(e.Name)
		r.out.Text(" ")
	case store.Sorted:
		r.out.Bytes(appendBKey(make([]byte, 0, 64), e.Name, it.Bound.ByteKeys))
		if r.out.Text(" "); e.Flag != "" {
			r.out.Bytes(appendBKey(nil, e.Flag, true))
			r.out.Text(" ")
		}
	default:
	}
	r.out.Int("", int64(len(e.Value)))
	r.out.Text(" ")
	r.out.Bytes(e.Value)
	r.out.EndLine()
}
