package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

const (
	foreignKeys = "foreign-keys"

	// A prefill of this size is announced.
	longPrefillCommands = 1_000_000
	longPrefillBytes    = 256 << 20
)

func (l *local) Inspect(ctx context.Context, p Point, progress func(done, total int64)) ([]string, error) {
	load, err := l.open(p)
	if err != nil {
		return nil, err
	}
	defer load.close()
	return l.inspect(ctx, load, progress)
}

// inspect does its work once for a dataset, and again if a later driver brings a prefill with it.
func (l *local) inspect(ctx context.Context, load *openLoad, progress func(done, total int64)) ([]string, error) {
	s, data, prefills := load.site, load.data, l.prefills(load.site, load.driver, load.data)
	if data.inspected && (data.mayFill || !prefills) {
		return nil, nil
	}
	if err := l.refuseEndless(data.generator, prefills); err != nil {
		return nil, err
	}
	if !data.inspected {
		if err := l.look(ctx, s, load, prefills, progress); err != nil {
			return nil, err
		}
	}
	prefills, err := l.protect(s, data, prefills)
	if err != nil {
		return nil, UsageError{err}
	}

	var notices []string
	if prefills {
		if task := load.prefill(); task.Operations >= longPrefillCommands || task.Bytes >= longPrefillBytes {
			notices = append(notices, fmt.Sprintf("the prefill writes %s keys (%s, in %s commands) to %s",
				human.Count(float64(task.Keys)), human.Bytes(task.Bytes), human.Count(float64(task.Operations)), s.found.URL))
		}
	}
	warning, err := l.checkRoom(ctx, s, load, prefills)
	if err != nil {
		return nil, err
	}
	if warning != "" {
		notices = append(notices, warning)
	}
	data.inspected, data.mayFill = true, prefills
	return notices, nil
}

func (l *local) newSurvey() *survey {
	return &survey{shard: uint64(l.plan.Shard), shards: uint64(l.plan.Shards)}
}

// look surveys the keys that the study is going to write or delete.
func (l *local) look(ctx context.Context, s *site, load *openLoad, prefills bool, progress func(done, total int64)) error {
	data, v := load.data, l.newSurvey()
	needed := false
	for _, k := range data.keySets {
		h, shared := &heldKeys{KeySet: k}, k.BenchmarkData() // which is left as the load leaves it
		if k.Drifts(prefills) && !shared && (!prefills || !k.Prefilled) {
			h.sizes = map[uint64]uint32{}
		}
		v.sets = append(v.sets, h)
		touched := k.Changed || prefills && k.Prefilled || l.plan.Cleanup && k.Cleaned
		needed = needed || touched && !l.plan.Overwrite && !k.Claimed() || h.sizes != nil
	}
	switch {
	case load.trace != nil && (!prefills || l.plan.Overwrite), load.trace == nil && !needed:
		data.survey = nil
		return nil
	case l.builtin != nil: // it began empty
	case s.silent():
		v.unchecked = errors.New("it did not answer the probe")
	case load.trace != nil:
		v.unchecked = v.takeTrace(ctx, s, load, l.plan.Kind != report.KindRun || l.plan.Repeat > 1)
	default:
		v.unchecked = v.take(ctx, s, progress)
	}
	data.survey, data.record.Found = v, nil
	if _, _, foreign := v.total(nil); v.unchecked == nil {
		data.record.Found, data.record.Foreign = new(int64), foreign.count
		for _, h := range v.sets {
			*data.record.Found += h.ownShare
		}
	}
	return ctx.Err()
}

// protect decides what may be done to the keys that were found, and reports whether there is still to be a prefill.
func (l *local) protect(s *site, data *dataset, prefills bool) (bool, error) {
	v := data.survey
	if v == nil {
		return prefills, nil
	}
	if l.plan.Overwrite { // the load may change them, but filler in their place would not put them back
		_, _, foreign := v.total(func(h *heldKeys) bool { return h.sizes != nil })
		data.shared = foreign.count > 0
		return prefills, nil
	}
	if v.unchecked != nil {
		return prefills, l.protectUnseen(s, data, prefills)
	}
	_, _, all := v.total(nil)
	if all.count == 0 {
		return prefills, nil
	}
	refuse := func(foreign suspects, harm, advice string) (bool, error) {
		return false, fmt.Errorf("%s holds %s, and %s. %s", s.found.URL, foreign, harm, advice)
	}
	if data.generator == nil {
		return refuse(all, "the prefill would replace them", "Leave out --prefill to replay on them as they are, or give --overwrite to replace them")
	}

	filled := func(h *heldKeys) bool { return prefills && h.Prefilled }
	asked := l.plan.Prefill != nil
	left := func(h *heldKeys) bool { return !asked || !filled(h) }
	// The user's own commands may have stored anything under pipegauge's prefix.
	ownWords := func(h *heldKeys) bool { return h.Commands && ownPrefix(h.Prefix) }
	if _, _, foreign := v.total(func(h *heldKeys) bool { return left(h) && h.Changed && !ownWords(h) }); foreign.count > 0 {
		return refuse(foreign, "the workload would change or delete them", "Use another --key-prefix, or add --overwrite if they "+
			"may be lost, as when an earlier run left them. To read them as they are, use a --mix that only reads, with --prefill=false")
	}
	if _, _, foreign := v.total(func(h *heldKeys) bool { return !asked && filled(h) && !h.Commands }); foreign.count > 0 {
		return refuse(foreign, "the prefill would replace them", "Give --prefill=false to read them as they are, "+
			"another --key-prefix to leave them alone, or --prefill to overwrite them on purpose")
	}
	if _, _, foreign := v.total(func(h *heldKeys) bool { return left(h) && h.Cleaned }); l.plan.Cleanup && foreign.count > 0 {
		return refuse(foreign, "--cleanup would delete them", "Leave out --cleanup, or give --overwrite to delete them on purpose")
	}

	message := fmt.Sprintf("The server held %s. --prefill replaced them.", all)
	if _, _, kept := v.total(left); kept.count > 0 {
		data.shared, message = true, fmt.Sprintf("The server holds %s. The commands ran on them as they are.", kept)
		if _, _, foreign := v.total(filled); !asked && foreign.count > 0 {
			prefills, data.skipFill = false, true
			message += " There was no prefill, which would have replaced them: give --prefill to do that on purpose."
		}
	}
	addWarning(&data.warnings, foreignKeys, message)
	return prefills, nil
}

// protectUnseen decides for a server whose keys could not be looked at.
func (l *local) protectUnseen(s *site, data *dataset, prefills bool) error {
	v := data.survey
	for _, h := range v.sets {
		safe := h.KeySet != nil && (ownPrefix(h.Prefix) || prefills && l.plan.Prefill != nil && h.Prefilled)
		if !safe && !errors.Is(v.unchecked, family.ErrNoStore) {
			return fmt.Errorf("cannot check whether %s holds other data under the keys that would be written: %w. "+
				"Give --overwrite to go on without that check", s.found.URL, v.unchecked)
		}
	}
	if !s.silent() {
		data.notes = appendNew(data.notes, fmt.Sprintf("The keys on %s were not checked for other data before they were written: %s.",
			s.found.URL, human.Printable(v.unchecked.Error())))
	}
	return nil
}

// checkBeforeCleanup looks again at keys that the study only read, since whatever has appeared there is not its own.
func (l *local) checkBeforeCleanup(ctx context.Context, s *site, data *dataset) error {
	v := l.newSurvey()
	for _, k := range data.keySets {
		if k.Cleaned && !k.Changed && (!data.mayFill || !k.Prefilled) && !l.plan.Overwrite {
			v.sets = append(v.sets, &heldKeys{KeySet: k})
		}
	}
	if len(v.sets) == 0 || data.survey == nil || data.survey.unchecked != nil {
		return nil
	}
	err := v.take(ctx, s, nil)
	if _, _, foreign := v.total(nil); foreign.count > 0 {
		return fmt.Errorf("it now holds %s", foreign)
	}
	return cmp.Or(ctx.Err(), err)
}

func (s suspects) String() string {
	return fmt.Sprintf("%s that pipegauge did not write, such as %q", human.Plural(int(s.count), "key"), s.example[:min(len(s.example), 100)])
}
