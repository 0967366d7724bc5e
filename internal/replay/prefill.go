package replay

import (
	"bytes"
	"hash/fnv"
	"slices"
	"strconv"
	"sync"

	"github.com/pipegauge/pipegauge/workload"
)

// Prefill stores the keys that a Twitter trace finds before it writes them: what the cache held when
// the recording began. Other traces do not say what their reads found, and have nothing to store.
func (r *Replay) Prefill() workload.Task { return r.task(&prefill{replay: r}) }

// Reset is the prefill, and deletes the trace's other keys, which the cache did not hold then.
func (r *Replay) Reset() workload.Task { return r.task(&prefill{replay: r, deletes: true}) }

// Resettable reports whether the trace says what the cache held when it began.
func (r *Replay) Resettable() bool { return r.file.format == twitterFormat }

// EachKey visits each key of a Twitter trace once, until visit returns false, and tells whether the prefill stores it.
func (r *Replay) EachKey(visit func(key []byte, prefilled bool) bool) {
	if r.Resettable() {
		// A fault in the file is met again by the prefill.
		_ = (&prefill{replay: r, deletes: true}).feed(func(rec *record, _ uint8) bool { return visit(rec.keys[0], rec.kind == workload.Set) })
	}
}

// Origin tells whether a replay of the trace may have left a value. Its short values are numbers.
func (r *Replay) Origin(key, value []byte) workload.Origin {
	counts := slices.Contains(r.needs.Kinds, workload.Incr) || slices.Contains(r.needs.Kinds, workload.Decr)
	_, notNumber := strconv.ParseInt(string(value), 10, 64)
	rest := value
	for len(rest) > 0 && rest[0] == counterDigits[0] { // appended to each other
		rest = bytes.TrimLeft(rest[1:], "0")
	}
	if len(rest) == 0 || counts && notNumber == nil || workload.OriginOf(key, value) == workload.Own || workload.OriginOf(key, rest) == workload.Own {
		return workload.Own
	}
	return workload.Foreign
}

func (r *Replay) task(load *prefill) workload.Task {
	task := workload.Task{Load: load}
	if !r.Resettable() {
		return task
	}
	// A fault in the file ends the count early, and is met again by the prefill itself.
	_ = load.feed(func(rec *record, _ uint8) bool {
		task.Operations++
		task.Keys++
		task.Bytes += int64(len(rec.keys[0])) + int64(rec.size)
		return true
	})
	return task
}

type prefill struct {
	replay  *Replay
	deletes bool
	once    sync.Once
}

func (p *prefill) RowName(uint8) string { return "prefill" }

func (p *prefill) Source(int, int, bool) workload.Source {
	if p.replay.file.format != twitterFormat {
		return nothing{}
	}
	p.once.Do(func() {
		p.replay.prefill.close()
		p.replay.prefill = newQueue(p.feed)
	})
	return &source{queue: p.replay.prefill}
}

func (p *prefill) feed(emit func(*record, uint8) bool) error {
	seen, hash := make(filter, filterWords), fnv.New64a()
	_, err := p.replay.pass(nil, false, func(rec *record) bool {
		hash.Reset()
		hash.Write(rec.keys[0])
		if !p.replay.isMine(rec) || !seen.add(hash.Sum64()) || !rec.found && !p.deletes {
			return true
		}
		if rec.kind, rec.ttl = workload.Set, 0; !rec.found {
			rec.kind, rec.size = workload.Delete, 0
		}
		return emit(rec, 0)
	})
	return err
}

// filter is a Bloom filter of 32 MiB, with a key's four bits in one word. Of ten million keys it
// mistakes fewer than one in a thousand for seen.
type filter []uint64

const filterWords = 1 << 22

// add reports whether the key is new.
func (f filter) add(hash uint64) bool {
	hash = (hash ^ hash>>32) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9
	word := &f[hash>>42]
	bits := uint64(1)<<(hash>>36&63) | 1<<(hash>>30&63) | 1<<(hash>>24&63) | 1<<(hash>>18&63)
	isNew := *word&bits != bits
	*word |= bits
	return isNew
}
