package service

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/pipegauge/pipegauge/internal/atomicfile"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// A run is two files. The result is what `report` reads. The record adds what a result cannot say, and
// spares reading every result at start. Each is of use without the other.
const (
	resultSuffix = ".json"
	recordSuffix = ".run"
	recordFormat = 1
)

const (
	problemEndedRunning = "interrupted: the service ended in mid-run"
	problemEndedQueued  = "interrupted: the service ended before the run began"
)

type record struct {
	Format      int   `json:"format"`
	ResultBytes int64 `json:"result_bytes"` // tells a result that has changed since
	Run
}

// history is the folder of runs, which one service at a time may use.
type history struct {
	dir  string
	lock *flock.Flock
	log  *log.Logger
}

func openHistory(dir string, logger *log.Logger) (*history, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	h := &history{dir: dir, lock: flock.New(filepath.Join(dir, ".lock")), log: logger}
	if err := atomicfile.Check(h.lock.Path()); err != nil {
		return nil, err
	}
	locked, err := h.lock.TryLock()
	if err == nil && !locked {
		err = fmt.Errorf("another pipegauge serve is using %s", dir)
	}
	return h, err
}

func (h *history) close() { _ = h.lock.Close() } // the lock ends with the process anyway

func (h *history) path(id, suffix string) string { return filepath.Join(h.dir, id+suffix) }

func (h *history) saveResult(id string, result *report.Result) error {
	return atomicfile.Write(h.path(id, resultSuffix), func(w io.Writer) error { return report.Write(w, "json", result) })
}

func (h *history) saveRecord(run Run) error {
	run.Position, run.Progress = 0, study.Progress{}
	saved := record{Format: recordFormat, Run: run}
	if info, err := os.Stat(h.path(run.ID, resultSuffix)); err == nil && info.Mode().IsRegular() {
		saved.ResultBytes = info.Size()
	} else if err == nil || errors.Is(err, fs.ErrNotExist) {
		saved.HasResult = false // it is only in memory, which the next start will not have
	}
	return atomicfile.Write(h.path(run.ID, recordSuffix), func(w io.Writer) error { return human.WriteJSON(w, saved) })
}

func (h *history) result(id string) (*report.Result, error) {
	file, err := os.Open(h.path(id, resultSuffix))
	if err != nil {
		return nil, withoutPath(err)
	}
	defer file.Close()
	result, err := report.Read(file)
	return result, withoutPath(err)
}

// withoutPath keeps the layout of the host out of what clients are told.
func withoutPath(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return failed.Err
	}
	return err
}

func (h *history) remove(id string) error {
	for _, suffix := range []string{resultSuffix, recordSuffix} {
		if err := os.Remove(h.path(id, suffix)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return withoutPath(err)
		}
	}
	return nil
}

// load returns every run in the folder, oldest first, and settles those that a crash left open.
func (h *history) load() ([]Run, error) {
	entries, err := os.ReadDir(h.dir)
	if err != nil {
		return nil, err
	}
	ids := map[string]bool{}
	for _, entry := range entries {
		name, suffix := entry.Name(), filepath.Ext(entry.Name())
		switch id := strings.TrimSuffix(name, suffix); {
		case atomicfile.IsDraft(name):
			_ = os.Remove(filepath.Join(h.dir, name)) // it does no harm if it stays
		case entry.IsDir() || suffix != resultSuffix && suffix != recordSuffix:
		case usableID.MatchString(id):
			ids[id] = true
		default:
			h.log.Printf("leaving out %q: a run's name has only letters, digits, dots, dashes and underscores", name)
		}
	}
	var runs []Run
	for id := range ids {
		if run, ours := h.loadRun(id); ours {
			runs = append(runs, run)
		}
	}
	slices.SortFunc(runs, func(a, b Run) int { return cmp.Or(a.Submitted.Compare(b.Submitted), cmp.Compare(a.ID, b.ID)) })
	return runs, nil
}

func (h *history) loadRun(id string) (run Run, ours bool) {
	saved, badRecord := h.record(id)
	if badRecord != nil {
		return h.rebuild(id, badRecord)
	}
	run = saved.Run
	if run.State.ended() && (!run.HasResult || h.unchanged(saved)) {
		return run, true
	}
	result, err := h.result(id)
	switch {
	case errors.Is(err, fs.ErrNotExist) && !run.HasResult:
	case err != nil:
		h.damage(&run, err)
		return run, true
	default:
		run.summarise(result)
	}
	if !run.State.ended() {
		h.settle(&run, result)
	}
	return run, true
}

// settle ends a run that the last service left open.
func (h *history) settle(run *Run, result *report.Result) {
	switch {
	case run.State == stateQueued && result == nil:
		run.State, run.Problem = stateInterrupted, problemEndedQueued
	case result != nil && result.Complete: // the crash came between the two files
		run.finish(result)
	default:
		run.State, run.Problem = stateInterrupted, problemEndedRunning
	}
	if info, err := os.Stat(h.path(run.ID, resultSuffix)); err == nil {
		run.Ended = info.ModTime().UTC()
	}
	h.log.Printf("%s was left open, and is now %s", run.ID, run.State)
	if err := h.saveRecord(*run); err != nil {
		h.log.Print(err)
	}
}

// rebuild describes a run by its result alone. Files of other programs are not runs, and so cannot be deleted as such.
func (h *history) rebuild(id string, badRecord error) (run Run, ours bool) {
	run = Run{ID: id, Targets: []string{}}
	for _, suffix := range []string{recordSuffix, resultSuffix} {
		if info, err := os.Stat(h.path(id, suffix)); err == nil {
			run.Submitted = info.ModTime().UTC()
		}
	}
	result, err := h.result(id)
	if errors.Is(err, fs.ErrNotExist) {
		err = badRecord
	}
	switch {
	case err == nil:
	case ownID.MatchString(id) || isBrokenResult(err):
		h.damage(&run, err)
		return run, true
	default:
		h.log.Printf("leaving out %s: %v", id, err)
		return run, false
	}

	run.Kind, run.Label, run.Submitted, run.Started = result.Kind, result.Label, result.Started.UTC(), result.Started.UTC()
	if strings.HasPrefix(string(result.Plan), "{") {
		run.Scenario = result.Plan
	}
	for _, t := range result.Targets {
		if !strings.HasPrefix(t.URL, "builtin:") {
			run.Targets = append(run.Targets, t.URL)
		}
	}
	run.summarise(result)
	if run.finish(result); !result.Complete {
		run.State, run.Problem = stateInterrupted, result.Problem
	}
	return run, true
}

func isBrokenResult(err error) bool {
	return errors.Is(err, report.ErrTruncated) || errors.Is(err, report.ErrDamaged) || errors.Is(err, report.ErrNewer)
}

// isDamage tells a bad file from a passing failure to read it, such as a lack of descriptors.
func isDamage(err error) bool {
	return isBrokenResult(err) || errors.Is(err, report.ErrForeign) || errors.Is(err, fs.ErrNotExist)
}

// damage marks a run in memory only, so that a file that is restored counts again at the next start.
func (h *history) damage(run *Run, cause error) {
	run.State, run.HasResult, run.Problem = stateDamaged, false, run.ID+resultSuffix+": "+cause.Error()
	h.log.Print(run.Problem)
}

func (h *history) record(id string) (record, error) {
	var saved record
	data, err := os.ReadFile(h.path(id, recordSuffix))
	switch {
	case err != nil:
		return saved, withoutPath(err)
	case json.Unmarshal(data, &saved) == nil && saved.Format == recordFormat &&
		saved.ID == id && slices.Contains(states, saved.State) && saved.Targets != nil:
		return saved, nil
	case saved.Format > recordFormat:
		return saved, fmt.Errorf("it is missing, and %s is from a newer pipegauge", id+recordSuffix)
	}
	return saved, fmt.Errorf("it is missing, and %s is damaged", id+recordSuffix)
}

// unchanged reports whether a result seems to be as it was when its record was written.
func (h *history) unchanged(saved record) bool {
	result, badResult := os.Stat(h.path(saved.ID, resultSuffix))
	written, badRecord := os.Stat(h.path(saved.ID, recordSuffix))
	return badResult == nil && badRecord == nil && result.Size() == saved.ResultBytes && !result.ModTime().After(written.ModTime())
}
