package service

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func TestLifeOfARun(t *testing.T) {
	t.Parallel()
	s, fake := serve(t), testserver.Delayed(t, time.Millisecond)
	first := s.start(brief + "; prefill: false; label: one; target: " + fake.URL)
	run := s.await(first, stateDone)
	if result := s.result(first); !result.Complete || result.Runs[0].OK != 50 || fake.Received() != 50 || result.Answer != run.Answer {
		t.Errorf("the server got %d commands: %+v", fake.Received(), run)
	}
	if run.Label != "one" || run.Targets[0] != fake.URL || run.Started.Before(run.Submitted) || run.Ended.Before(run.Started) || run.Missed {
		t.Errorf("%+v", run)
	}
	for _, format := range report.Formats() {
		var want strings.Builder
		if err := report.Write(&want, format, s.result(first)); err != nil {
			t.Fatal(err)
		}
		got := s.fetch(first + "/report?format=" + format).want(200)
		name := strings.Split(got.header.Get("Content-Disposition"), `"`)[1]
		if named, _ := report.FormatOf(name); named != format || got.body != want.String() {
			t.Errorf("%s came as %s: %.200s", format, name, got.body)
		}
	}

	if again := planOf(t, s.fetch(first+"/scenario").want(200, "\nlabel: one\n").body); again.Requests != 50 || again.Targets[0].String() != fake.URL {
		t.Errorf("the scenario reads back as %+v", again)
	}
	s.fetch("/uplot/uPlot.iife.min.js").want(200, "uPlot")

	second := s.start(brief + "; threshold: p99<1us")
	if !s.await(second, stateDone).Missed {
		t.Error("a missed threshold is not shown")
	}
	for _, format := range []string{"text", "markdown", "html", "json"} {
		s.fetch(second+"/diff?format="+format+"&old="+run.ID).want(200, "throughput")
	}
	s.fetch("/metrics").want(200, `pipegauge_serve_runs{state="done"} 2`, `pipegauge_serve_runs_ended_total{state="done"} 2`, fake.Addr)
	s.fetch("/api/v1/service").want(200, "loopback", "resp-pipeline", "ycsb-a")

	page := s.runs("?limit=1")
	if last := s.runs("?limit=1&before=" + page.Next); page.Runs[0].ID != path.Base(second) || last.Runs[0].ID != run.ID || last.Next != "" {
		t.Errorf("pages %+v and %+v", page, last)
	}
	if len(s.runs("?state=failed").Runs) != 0 || len(s.runs("?state=done").Runs) != 2 {
		t.Error("the filter is wrong")
	}

	s.call("POST", first+"/stop", "").want(200, `"done"`)
	s.call("DELETE", first, "").want(204)
	s.call("DELETE", second, "").want(204)
	s.fetch(first).want(404)
	if left, _ := os.ReadDir(s.options.Data); len(left) != 1 {
		t.Errorf("beside the lock, the folder holds %v", left)
	}
}

func TestEveryKindOfStudy(t *testing.T) {
	t.Parallel()
	s := serve(t)
	for kind, scenario := range map[report.Kind]string{
		"sweep":    brief + "; depths: 1,4",
		"compare":  brief + "; repeat: 1; drivers: meta-quiet",
		"capacity": "slo: p99<1us; duration: 200ms; keys: 10; connections: 1; rtt: 5ms",
	} {
		path := s.start(fmt.Sprintf("kind: %s; %s", kind, scenario))
		if run, result := s.await(path, stateDone), s.result(path); run.Kind != kind || result.Kind != kind || result.Answer == "" {
			t.Errorf("%s: %+v", kind, run)
		}
	}
}

func TestRunsQueueAndGoOneAtATime(t *testing.T) {
	t.Parallel()
	s := serve(t)
	running := s.start(endless)
	s.awaitCheckpoint(running)
	waiting := []string{s.start(brief), s.start(brief), s.start(brief), s.start(brief)}
	s.offer(brief).want(429, "--queue 4")
	s.fetch(waiting[0]+"/report").want(409, "queued")
	s.call("DELETE", running, "").want(409, "stop it first")
	if sofar := s.result(running); sofar.Complete || sofar.Problem != "it is still running" {
		t.Errorf("in mid-run it says %q", sofar.Problem)
	}

	s.call("POST", waiting[0]+"/stop", "").want(200, `"stopped"`)
	s.call("DELETE", waiting[1], "").want(204)
	if run := s.run(waiting[3]); run.State != stateQueued || run.Position != 2 {
		t.Errorf("the last is %s in place %d", run.State, run.Position)
	}
	s.call("POST", running+"/stop", "").want(200)
	stopped, third, fourth := s.await(running, stateStopped), s.await(waiting[2], stateDone), s.await(waiting[3], stateDone)
	if third.Started.Before(stopped.Ended) || fourth.Started.Before(third.Ended) || !s.run(waiting[0]).Started.IsZero() {
		t.Errorf("they overlap: %+v %+v %+v", stopped, third, fourth)
	}
	if result := s.result(running); result.Complete || result.Problem != "stopped on request" || result.Runs[0].OK == 0 {
		t.Errorf("the stopped run has %d commands and says %q", result.Runs[0].OK, result.Problem)
	}
}

func TestEventsHoldEveryIntervalOnce(t *testing.T) {
	t.Parallel()
	s := serve(t)
	path := s.start(endless)
	whole := s.open("GET", path+"/events", "")
	for early := bufio.NewScanner(s.open("GET", path+"/events", "").Body); early.Scan() && early.Text() != "id: 3"; {
		continue
	}
	resumed := s.open("GET", path+"/events", "", "Last-Event-ID", "2")
	s.call("POST", path+"/stop", "").want(200)

	events := parseEvents(t, s.read(whole).body)
	var ok int64
	intervals := 0
	for _, e := range events {
		if e.name == eventInterval {
			ok += decode[snapshot](t, e.data).Interval.OK
			if intervals++; e.id != strconv.Itoa(intervals) {
				t.Errorf("interval %d has the ID %s", intervals, e.id)
			}
		}
	}
	if run := s.result(path).Runs[0]; ok != run.OK || intervals != run.Intervals {
		t.Errorf("%d commands in %d events, but %d in %d intervals", ok, intervals, run.OK, run.Intervals)
	}
	if last := events[len(events)-1]; events[0].name != eventRun || decode[Run](t, last.data).State != stateStopped {
		t.Errorf("it begins with %s and ends with %s", events[0].name, last.data)
	}
	if later := parseEvents(t, s.read(resumed).body); later[1].id != "3" {
		t.Errorf("it resumed at %q", later[1].id)
	}
}

func TestBacklogKeepsTheLatest(t *testing.T) {
	t.Parallel()
	var b backlog
	const total = backlogLength + 5
	for i := range total {
		b.add(&snapshot{Depth: i + 1})
	}
	for seen, want := range map[int]int{0: backlogLength, total - 2: 2, total: 0, total + 9: 0} {
		fresh, last := b.after(seen)
		if len(fresh) != want || last != total {
			t.Fatalf("after %d: %d up to %d", seen, len(fresh), last)
		}
		if want == 0 {
			continue
		}
		first, _ := fresh[0]()
		wantText(t, string(first), fmt.Sprintf(`"depth":%d,`, total-want+1))
		other, _ := b.after(seen)
		if again, _ := other[0](); &again[0] != &first[0] {
			t.Error("a snapshot is encoded anew for each follower")
		}
	}
}

func TestBadRequests(t *testing.T) {
	t.Parallel()
	s := serve(t)
	for scenario, phrase := range map[string]string{
		"":                  "is empty",
		"{":                 "not valid YAML",
		"keys: 1; dept: 4":  `scenario:2: unknown key \"dept\"; did you mean \"depth\"?`,
		"kind: replay":      "kind",
		"kind: capacity":    "service level",
		"target: ftp://a:1": "unknown scheme",
	} {
		s.offer(scenario).want(400, phrase)
	}
	for _, key := range []string{"trace", "password-file", "password-env", "tls-ca", "tls-cert", "tls-key"} {
		s.offer(key+": name").want(400, key+": a submitted scenario cannot name a file or an environment variable")
	}
	s.offer("label: "+strings.Repeat("a", plan.MaxScenarioSize)).want(413, "1 MiB")
	for _, contentType := range []string{"", "text/plain", "application/x-www-form-urlencoded", "multipart/form-data"} {
		s.call("POST", runsPath, lines(brief), "Content-Type", contentType).want(415, "application/json")
	}
	for _, query := range []string{"limit=0", "limit=1001", "limit=x", "state=odd", "before=none"} {
		s.fetch(runsPath + "?" + query).want(400)
	}
	for _, path := range []string{"/none", runsPath + "/none/events", runsPath + "/..%2Fnone/report", "/web", "/..%2Fopenapi.yaml"} {
		s.fetch(path).want(404, `"error"`)
	}
	if allowed := s.call("PUT", runsPath, "").want(405).header.Get("Allow"); allowed != "GET, POST" {
		t.Errorf("Allow: %s", allowed)
	}
	if runs := s.runs("").Runs; len(runs) > 0 {
		t.Errorf("refusals left %+v", runs)
	}

	failed := s.start(brief + "; target: redis://" + testserver.FreeAddr(t))
	id := s.await(failed, stateFailed, "cannot connect").ID
	s.fetch(failed+"/report").want(409, "no result")
	s.fetch(failed+"/report?format=pdf").want(400, "hgrm")
	s.fetch(failed+"/diff").want(400, "old")
	s.fetch(failed + "/diff?old=none").want(404)
	s.fetch(failed + "/diff?old=" + id).want(409)
	if !s.await(s.start(brief+"; driver: arcus-pipe; target: "+testserver.Delayed(t, 0).URL), stateFailed, "arcus-pipe").Refused {
		t.Error("a driver that does not suit its target is not the scenario's fault")
	}
	s.await(s.start("requests: 1; prefill: false; timeout: 200ms; target: "+testserver.Silent(t).URL), stateFailed, "no command succeeded")
}

func TestLimits(t *testing.T) {
	t.Parallel()
	s := serve(t)
	for _, scenario := range []string{
		"duration: 2h", "duration: 40m; warmup: 30m", "duration: 1m; repeat: 61", "kind: sweep; duration: 10m",
		"rate: 1; requests: 4k", "kind: sweep; duration: 365d; repeat: 1000",
		"start-at: " + time.Now().Add(2*time.Hour).Format(time.RFC3339),
	} {
		s.offer(scenario).want(400, "--max-duration")
	}
	s.offer("connections: 65").want(400, "65 connections", "--max-connections")
	s.offer(fmt.Sprintf("connections: 33; target: memcached://%s,%s", testserver.FreeAddr(t), testserver.FreeAddr(t))).want(400, "66 connections")

	s.start(endless)
	path := s.start(brief) // it waits, so its streams are quiet
	for range maxFollowers {
		s.open("GET", path+"/events", "")
	}
	s.fetch(path+"/events").want(429, "streams")
	s.call("POST", path+"/stop", "").want(200)
	s.shut()

	hasty := serve(t, func(o *Options) { o.Limits.Duration = 300 * time.Millisecond })
	hasty.await(hasty.start("requests: 1G; keys: 10; rtt: 10ms"), stateFailed, "stopped after 300ms", "--max-duration")
}

// objecting is a rig that finds someone's data wherever it looks.
type objecting struct{ study.Rig }

func (objecting) Inspect(context.Context, study.Point, func(done, total int64)) ([]string, error) {
	return nil, study.UsageError{Err: errors.New("the keys are not ours")}
}

func TestTheRigLooksBeforeItWrites(t *testing.T) {
	t.Parallel()
	s := serve(t, func(o *Options) {
		o.Rig = func(p *plan.Plan) (study.Rig, error) { return objecting{study.Local(p)}, nil }
	})
	if run := s.await(s.start(brief), stateFailed, "not ours"); !run.Refused || run.HasResult {
		t.Errorf("%+v", run)
	}
}
