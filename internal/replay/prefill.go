package replay

import (
	"hash/fnv"
	"sync"

	"github.com/pipegauge/pipegauge/workload"
)

// Prefill stores the keys that a Twitter trace finds before it writes them: what the cache held when
// the recording began. Other traces do not say what their reads found, and have nothing to store.
func (r *Replay) Prefill() workload.Task {
	load := &prefill{replay: r}
	task := workload.Task{Load: load}
	if r.file.format != twitterFormat {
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
	replay *Replay
	once   sync.Once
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
	return p.replay.prefill
}

func (p *prefill) feed(emit func(*record, uint8) bool) error {
	seen, hash := make(filter, filterWords), fnv.New64a()
	_, err := p.replay.pass(nil, false, func(rec *record) bool {
		hash.Reset()
		hash.Write(rec.keys[0])
		if !p.replay.isMine(rec) || !seen.add(hash.Sum64()) || !rec.found {
			return true
		}
		rec.kind, rec.ttl = workload.Set, 0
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
