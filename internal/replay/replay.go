// Package replay makes recorded traffic a workload: Redis MONITOR logs, command files and Twitter's
// cache traces. The file is streamed, a little ahead of the engine.
package replay

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/workload"
)

// Open reads so much of a trace ahead, to refuse a bad one before anything is sent.
const (
	checkedRecords = 250_000
	checkedBytes   = 64 << 20
)

// Replay is one pass of a trace through the engine. All its sources draw from the same queue, so
// each recorded command is sent once, by whichever connection has room.
type Replay struct {
	trace   plan.Trace
	file    *file
	needs   workload.Needs
	fit     fit
	rows    rows
	changes changes

	shard, shards int

	once    sync.Once
	main    *queue
	prefill *queue

	lap          atomic.Pointer[lap] // nil until a timed loop has been read once
	undercounted atomic.Bool
}

// Open checks the start of a trace. Its errors, like those of Err, are faults in the input.
func Open(t plan.Trace) (*Replay, error) {
	f, err := openFile(t)
	if err != nil {
		return nil, err
	}
	r := &Replay{trace: t, file: f, shards: 1}
	if err := r.checkStart(); err != nil {
		return nil, errors.Join(f.explain(err), f.close())
	}
	return r, nil
}

var errUnknownCommands = errors.New("no line begins with a command that pipegauge knows; --trace-format commands sends them as they are")

func (r *Replay) checkStart() error {
	if r.trace.Speed > 0 && r.file.format == commandsFormat {
		return errors.New("a command file has no timestamps: leave out --speed, or set a pace with --rate")
	}
	var skipped changes
	var count, size int
	doubtful := r.file.format == commandsFormat && r.trace.Format == ""
	_, err := r.pass(&skipped, false, func(rec *record) bool {
		count, size = count+1, size+rec.bytes()
		doubtful = doubtful && !looksLikeCommands(rec)
		r.addNeeds(rec)
		return count < checkedRecords && size < checkedBytes
	})
	if err == nil && count == 0 {
		return errors.New(strings.Join(append([]string{"there is nothing to replay"}, skipped.notes()...), "; "))
	}
	if err == nil && doubtful {
		return errUnknownCommands
	}
	return err
}

func (r *Replay) addNeeds(rec *record) {
	n := &r.needs
	if !slices.Contains(n.Kinds, rec.kind) {
		n.Kinds = append(n.Kinds, rec.kind)
	}
	n.Reads = n.Reads || rec.found
	n.LargestOp = max(n.LargestOp, rec.bytes()+int(rec.size))
	for i, key := range rec.keys {
		n.LongestKey = max(n.LongestKey, len(key))
		n.KeysHaveSpaces = n.KeysHaveSpaces || mctext.HasSpace(key)
		if i > 0 && n.SpansSlots == "" && route.Slot(key) != route.Slot(rec.keys[0]) {
			n.SpansSlots = fmt.Sprintf("the recorded %s of %s and %s",
				r.rows.name(r.rows.of(rec)), proto.Excerpt(rec.keys[0]), proto.Excerpt(key))
		}
	}
}

// Share keeps one shard's part of the trace. Commands are dealt by key, so each key's stay together.
func (r *Replay) Share(shard, shards int) { r.shard, r.shards = shard, shards }

func (r *Replay) isMine(rec *record) bool {
	if r.shards == 1 || len(rec.keys) == 0 {
		return r.shard == 0
	}
	return route.Slot(rec.keys[0])%r.shards == r.shard
}

// Needs is what the start of the trace asks of a driver.
func (r *Replay) Needs() workload.Needs {
	needs := r.needs
	needs.Kinds = slices.Clone(needs.Kinds)
	for i, kind := range needs.Kinds {
		if substitute, ok := r.fit.substitutes[kind]; ok {
			needs.Kinds[i] = substitute
		}
	}
	slices.Sort(needs.Kinds)
	needs.Kinds = slices.Compact(needs.Kinds)
	if slices.Contains(needs.Kinds, workload.Command) {
		const reason = "recorded Redis commands need a RESP server"
		needs.Objections = workload.Objections{Memcached: reason, Arcus: reason}
	}
	return needs
}

// Source returns the trace. A warm-up gets nothing, since what it sent would be missing afterwards.
func (r *Replay) Source(_, _ int, warmup bool) workload.Source {
	if warmup {
		return nothing{}
	}
	return &source{queue: r.queue()}
}

func (r *Replay) queue() *queue {
	r.once.Do(func() { r.main = newQueue(r.feed) })
	return r.main
}

// RowName is the name of a command or an operation.
func (r *Replay) RowName(row uint8) string { return r.rows.name(row) }

// Pacer keeps the recorded timing. It is nil where the trace is sent flat out.
func (r *Replay) Pacer() workload.Pacer {
	if r.trace.Speed <= 0 {
		return nil
	}
	return pacer{r}
}

// Notes say in words what was left out of or changed in the part that has been read, in one pass of the file.
func (r *Replay) Notes() []string {
	if r.undercounted.Load() {
		return append(r.changes.notes(), "More commands were unsent than the count says: the rest of the trace was too long to read.")
	}
	return r.changes.notes()
}

// Err is the fault that ended the trace early, if the engine got as far as that.
func (r *Replay) Err() error {
	for _, q := range []*queue{r.main, r.prefill} {
		if err := q.failure(); err != nil {
			return r.file.explain(err)
		}
	}
	return nil
}

// Close stops reading ahead.
func (r *Replay) Close() error {
	r.main.close()
	r.prefill.close()
	return r.file.close()
}

type nothing struct{}

func (nothing) Next(*workload.Op) bool                      { return false }
func (nothing) Done(*workload.Op, workload.Outcome, uint64) {}

// changes counts what was not replayed as it was recorded. A nil one counts nothing.
type changes struct {
	mu      sync.Mutex
	skipped map[string]int64
	changed map[string]int64
	remarks map[string]int64 // sentences on how the file was read
}

func (t *changes) skip(reason string, n int) {
	if t != nil {
		t.add(&t.skipped, reason, n)
	}
}

func (t *changes) change(how string) {
	if t != nil {
		t.add(&t.changed, how, 1)
	}
}

func (t *changes) remark(text string) {
	if t != nil {
		t.add(&t.remarks, text, 1)
	}
}

func (t *changes) add(counts *map[string]int64, what string, n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if *counts == nil {
		*counts = map[string]int64{}
	}
	(*counts)[what] += int64(n)
}

func (t *changes) notes() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	var notes, reasons []string
	var total int64
	for _, reason := range slices.Sorted(maps.Keys(t.skipped)) {
		total += t.skipped[reason]
		reasons = append(reasons, fmt.Sprintf("%d %s", t.skipped[reason], reason))
	}
	if total > 0 {
		notes = append(notes, fmt.Sprintf("Skipped %d of the trace's entries: %s.", total, strings.Join(reasons, ", ")))
	}
	for _, how := range slices.Sorted(maps.Keys(t.changed)) {
		notes = append(notes, fmt.Sprintf("Changed %d of the trace's entries: %s.", t.changed[how], how))
	}
	return append(notes, slices.Sorted(maps.Keys(t.remarks))...)
}
