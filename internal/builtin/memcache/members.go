package memcache

import "github.com/pipegauge/pipegauge/internal/builtin/store"

// ARCUS's sets and maps.

const maxField = 250

func (r *request) setInsert() string { return r.insertMember(r.newElement(), nil) }

func (r *request) mapInsert() string {
	field := r.args.name(maxField)
	return r.insertMember(field, r.newElement())
}

func (r *request) insertMember(name, value []byte) string {
	it := r.open()
	if it == nil {
		return r.status
	}
	switch old := it.Element(name); {
	case old != nil && r.is("upsert"):
		it.Update(old, value)
		return "REPLACED"
	case full(it) && (old == nil || r.kind == store.Set):
		return "OVERFLOWED"
	case old != nil:
		return "ELEMENT_EXISTS"
	}
	it.Add(name, value, 0)
	return r.stored()
}

func (r *request) setExist() string {
	name := r.element(r.args.size())
	switch it := r.open(); {
	case it == nil:
		return r.status
	case it.Element(name) == nil:
		return "NOT_EXIST"
	}
	return "EXIST"
}

func (r *request) setDelete() string {
	r.readDeletion()
	return r.deliverMembers(0, r.element(r.args.size()))
}

func (r *request) setGet() string {
	r.readDeletion()
	return r.deliverMembers(r.args.size())
}

func (r *request) mapUpdate() string {
	field := r.args.name(maxField)
	value := r.element(r.args.size())
	it := r.open()
	if it == nil {
		return r.status
	}
	return update(it, field, value)
}

func update(it *store.Item, name, value []byte) string {
	e := it.Element(name)
	if e == nil {
		return noElement
	}
	it.Update(e, value)
	return "UPDATED"
}

// mapFields is mop get and mop delete.
func (r *request) mapFields() string {
	r.readDeletion()
	size, count := r.args.size(), r.args.size()
	r.args.require((size == 0) == (count == 0))
	var fields [][]byte
	if r.parsed() && count > 0 {
		fields, r.status = r.nameList(size, count)
	}
	return r.deliverMembers(0, fields...)
}

// deliverMembers delivers the named elements, or else count random ones, or else all.
func (r *request) deliverMembers(count int, names ...[]byte) string {
	it := r.open()
	if it == nil {
		return r.status
	}
	r.picked = r.picked[:0]
	for _, name := range names {
		if e := it.Element(name); e != nil {
			r.picked = append(r.picked, e)
			if r.deleting {
				it.Remove(e) // at once, in case it is named twice
			}
		}
	}
	switch {
	case len(names) > 0:
		return r.deliver(it, "END", func() {})
	case count == 0:
		return r.deliverRange(it, 0, it.Len(), false, "END")
	}
	r.picked = it.Sample(r.picked, count)
	return r.deliver(it, "END", func() {
		for _, e := range r.picked {
			it.Remove(e)
		}
	})
}
