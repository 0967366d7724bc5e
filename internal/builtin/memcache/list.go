package memcache

func (r *request) listInsert() string {
	index := r.args.int()
	value := r.newElement()
	it := r.open()
	if it == nil {
		return r.status
	}
	at, depth := index, index // depth is the number of elements between the new one and its end
	if index < 0 {
		at, depth = int64(it.Len())+1+index, -(index + 1)
	}
	switch {
	case depth > int64(it.Len()) || depth >= int64(it.Bound.MaxCount):
		return r.refuse(it, "OUT_OF_RANGE")
	case full(it) && it.Bound.Overflow == "error":
		return "OVERFLOWED"
	}
	it.Insert(int(at), value)
	switch {
	case it.Len() <= it.Bound.MaxCount:
	case index == -1 || index != 0 && it.Bound.Overflow == "head_trim":
		it.Cut(0, 1)
	default:
		it.Cut(it.Len()-1, it.Len())
	}
	return r.stored()
}

// listRange is lop get and lop delete.
func (r *request) listRange() string {
	r.readDeletion()
	first, last := r.args.interval()
	from, to := r.args.parseInt(first), r.args.parseInt(last)
	it := r.open()
	if it == nil {
		return r.status
	}
	size := int64(it.Len())
	if from < 0 {
		from += size
	}
	if to < 0 {
		to += size
	}
	low, high := max(min(from, to), 0), min(max(from, to), size-1)
	if low > high {
		return noElement
	}
	return r.deliverRange(it, int(low), int(high)+1, from > to, "END")
}
