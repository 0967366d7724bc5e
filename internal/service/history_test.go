package service

import (
	"os"
	"path"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func readFile(t *testing.T, dir, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func writeFile(t *testing.T, dir, name, content string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// The sample is the folder of a service that was killed with one run done, one under way and one waiting.
const sampleDone, sampleRunning, sampleQueued = "20261219-003454-cyqn77", "20261219-003455-pdekf4", "20261219-003457-qxiwan"

func sampleHistory(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/history-1")); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestHistoryOfFormat1(t *testing.T) {
	t.Parallel()
	dir := sampleHistory(t)
	s := serve(t, keeping(dir))
	if done := s.await(runsPath+"/"+sampleDone, stateDone); done.Label != "finished" || done.Ended.IsZero() || done.Scenario == nil {
		t.Errorf("%+v", done)
	}
	s.await(runsPath+"/"+sampleQueued, stateInterrupted, "before the run began")
	s.await(runsPath+"/"+sampleRunning, stateInterrupted, "in mid-run")
	if broken := s.result(runsPath + "/" + sampleRunning); broken.Complete || !broken.Runs[0].Partial || broken.Runs[0].OK == 0 {
		t.Errorf("the broken run has %+v", broken.Runs[0].Counts)
	}
	before := s.runs("")
	if before.Runs[0].ID != sampleQueued || before.Runs[2].ID != sampleDone {
		t.Errorf("out of order: %+v", before)
	}
	s.shut()
	if after := serve(t, keeping(dir)).runs(""); !reflect.DeepEqual(before, after) {
		t.Errorf("a restart turned %+v into %+v", before, after)
	}
}

func TestDamageToOneFileHidesNoOther(t *testing.T) {
	t.Parallel()
	dir := sampleHistory(t)
	result, saved := readFile(t, dir, sampleDone+".json"), readFile(t, dir, sampleDone+".run")
	const missing = "(missing)"
	cases := []struct {
		id, result, record string
		want               state
		problem            string
	}{
		{"truncated", result[:len(result)/2], saved, stateDamaged, "truncated"},
		{"emptied", "", saved, stateDamaged, "empty"},
		{"overwritten", "\x00\xff", saved, stateDamaged, "not JSON"},
		{"lost", missing, saved, stateDamaged, "lost.json"},
		{"newer", strings.Replace(result, `"format": 1`, `"format": 99`, 1), saved, stateDamaged, "upgrade"},
		{"bad-record", result, saved[:40], stateDone, ""},
		{"newer-record", result, `{"format": 2}`, stateDone, ""},
		{"copied-in", result, missing, stateDone, ""},
		{"crash-between-files", result, strings.Replace(saved, `"done"`, `"running"`, 1), stateDone, ""},
		{"20300101-000000-aaaaaa", missing, "[]", stateDamaged, ".run is damaged"},
	}
	for _, c := range cases {
		for name, content := range map[string]string{c.id + ".json": c.result, c.id + ".run": strings.ReplaceAll(c.record, sampleDone, c.id)} {
			if content != missing {
				writeFile(t, dir, name, content)
			}
		}
	}
	writeFile(t, dir, "package.json", `{"name": "not ours"}`)
	writeFile(t, dir, ".pipegauge-ABC.tmp", "{")

	s := serve(t, keeping(dir))
	if runs := s.runs("").Runs; len(runs) != 3+len(cases) {
		t.Errorf("it lists %d runs", len(runs))
	}
	for _, c := range cases {
		if run := s.await(runsPath+"/"+c.id, c.want, c.problem); run.HasResult {
			s.fetch(runsPath+"/"+c.id+"/report?format=text").want(200, "finished")
		} else {
			s.fetch(runsPath+"/"+c.id+"/report").want(409, c.problem)
		}
	}
	s.call("DELETE", runsPath+"/truncated", "").want(204)
	s.call("DELETE", runsPath+"/package", "").want(404)
	if drafts, _ := filepath.Glob(filepath.Join(dir, "*.tmp")); len(drafts) > 0 || readFile(t, dir, "newer-record.run") != `{"format": 2}` {
		t.Errorf("drafts %q are left, or a newer record was overwritten", drafts)
	}

	writeFile(t, dir, sampleDone+".json", "{")
	s.fetch(runsPath+"/"+sampleDone+"/report").want(409, "truncated")
	s.await(runsPath+"/"+sampleDone, stateDamaged)
}

func TestShutdownKeepsWhatWasMeasured(t *testing.T) {
	t.Parallel()
	s := serve(t)
	running, waiting := s.start(endless), s.start(brief)
	s.awaitCheckpoint(running)
	if _, err := Open(s.options); err == nil || !strings.Contains(err.Error(), "another pipegauge serve") {
		t.Errorf("a second service on the folder: %v", err)
	}
	stream := s.open("GET", waiting+"/events", "")
	s.shut()
	s.read(stream).want(200, problemEndedQueued)

	s = serve(t, keeping(s.options.Data))
	s.await(waiting, stateInterrupted)
	s.await(running, stateInterrupted)
	if result := s.result(running); result.Problem != problemEndedRunning || result.Runs[0].OK == 0 {
		t.Errorf("it kept %+v and says %q", result.Runs[0].Counts, result.Problem)
	}
}

func TestResultSurvivesADiskThatRefusesIt(t *testing.T) {
	t.Parallel()
	s := serve(t)
	first, second := s.start(endless), s.start(brief)
	if err := os.Mkdir(filepath.Join(s.options.Data, path.Base(second)+".json"), 0o700); err != nil {
		t.Fatal(err)
	}
	s.call("POST", first+"/stop", "").want(200)
	s.await(second, stateFailed, "could not be saved")
	if result := s.result(second); !result.Complete || result.Runs[0].OK != 50 {
		t.Errorf("it kept %+v", result.Runs[0].Counts)
	}

	if err := os.Remove(filepath.Join(s.options.Data, path.Base(second)+".json")); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(30 * time.Second); s.run(second).State != stateDone; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("it was not saved once the disk took it")
		}
	}
	s.shut()
	s = serve(t, keeping(s.options.Data))
	s.await(second, stateDone)
	if result := s.result(second); !result.Complete || result.Runs[0].OK != 50 {
		t.Errorf("after a restart it has %+v", result.Runs[0].Counts)
	}
}

func TestRunThatWasNeverSavedIsNotDamaged(t *testing.T) {
	t.Parallel()
	s := serve(t)
	first, second := s.start(endless), s.start(brief)
	if err := os.Mkdir(filepath.Join(s.options.Data, path.Base(second)+".json"), 0o700); err != nil {
		t.Fatal(err)
	}
	s.call("POST", first+"/stop", "").want(200)
	s.await(second, stateFailed, "could not be saved")
	s.shut()
	s = serve(t, keeping(s.options.Data))
	s.await(second, stateFailed, "could not be saved")
	if s.run(second).HasResult {
		t.Error("it claims a result")
	}
}

func TestCheckpointsAccountForEveryCommand(t *testing.T) {
	t.Parallel()
	s := serve(t)
	// Stalled never answers, so there are commands in flight at every snapshot.
	path := s.start(endless + "; prefill: false; timeout: 1s; target: " + testserver.Stalled(t).URL)
	s.awaitCheckpoint(path)
	run := s.result(path).Runs[0]
	var series, operations report.Counts
	for _, sample := range run.Series {
		series.Add(sample.Counts)
	}
	for _, part := range run.Operations {
		operations.Add(part.Counts)
	}
	if run.Issued != run.Unanswered || series != run.Counts || operations != run.Counts {
		t.Errorf("the run has %+v, its series %+v and its operations %+v", run.Counts, series, operations)
	}
}

func TestFinishedPointIsSavedThoughTheDiskWasBusy(t *testing.T) {
	t.Parallel()
	writes, disk := make(chan string, 2), make(chan struct{})
	c := startCheckpoints(func(result *report.Result) {
		writes <- result.Label
		<-disk
	})
	defer c.stop()
	c.offer(func() *report.Result { return &report.Result{Label: "snapshot"} })
	first := <-writes
	c.keep(&report.Result{Label: "point 1"})
	c.keep(&report.Result{Label: "point 2"})
	c.offer(func() *report.Result { return &report.Result{Label: "made in vain"} })
	close(disk)
	if second := <-writes; first != "snapshot" || second != "point 2" {
		t.Errorf("it saved %q and then %q", first, second)
	}
}
