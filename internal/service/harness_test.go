package service

import (
	"context"
	"encoding/json"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	_ "github.com/pipegauge/pipegauge/drivers/all"
	"github.com/pipegauge/pipegauge/internal/allow"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// Scenarios are YAML with semicolons for line ends.
const (
	brief   = "requests: 50; keys: 10; connections: 1; timeout: 1m"
	endless = "rate: 100; duration: 10m; keys: 10; connections: 1"
)

// served is a service on loopback. Each of its answers is held against the OpenAPI description.
type served struct {
	*Service
	t    *testing.T
	url  string
	http *http.Client
	shut func()
}

type testLog struct{ t *testing.T }

func (l testLog) Write(line []byte) (int, error) {
	l.t.Logf("%s", line)
	return len(line), nil
}

// eager takes snapshots often, so that tests need not wait a second for one.
type eager struct{ study.Rig }

func (e eager) Measure(ctx context.Context, p study.Point, emit func(report.Interval)) (study.Findings, error) {
	p.Interval = 100 * time.Millisecond
	return e.Rig.Measure(ctx, p, emit)
}

func serve(t *testing.T, changes ...func(*Options)) *served {
	t.Helper()
	options := Options{
		Data: t.TempDir(), Limits: Limits{Queue: 4, Duration: time.Hour, Connections: 64}, Log: log.New(testLog{t}, "", 0),
		Rig: func(p *plan.Plan) (study.Rig, error) { return eager{study.Local(p)}, nil },
	}
	allowing(t)(&options)
	for _, change := range changes {
		change(&options)
	}
	service, err := Open(options)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- service.Serve(ctx, listener) }()
	s := &served{Service: service, t: t, url: "http://" + listener.Addr().String(), http: &http.Client{Transport: &http.Transport{}}}
	s.shut = sync.OnceFunc(func() {
		s.http.CloseIdleConnections()
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(s.shut)
	return s
}

func allowing(t *testing.T, patterns ...string) func(*Options) {
	t.Helper()
	list, err := allow.Parse(patterns)
	if err != nil {
		t.Fatal(err)
	}
	return func(o *Options) { o.Allow = list }
}

func keeping(dir string) func(*Options) { return func(o *Options) { o.Data = dir } }

type answer struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

// open sends a request with the token. Headers are pairs of name and value.
func (s *served) open(method, path, body string, headers ...string) *http.Response {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body))
	if err != nil {
		s.t.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+s.options.Token)
	request.Header.Set("Content-Type", "application/yaml")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := s.http.Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

func (s *served) call(method, path, body string, headers ...string) answer {
	s.t.Helper()
	return s.read(s.open(method, path, body, headers...))
}

func (s *served) read(response *http.Response) answer {
	s.t.Helper()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	conform(s.t, response, body)
	return answer{s.t, response.StatusCode, response.Header, string(body)}
}

func (s *served) fetch(path string) answer { s.t.Helper(); return s.call("GET", path, "") }

func (a answer) want(status int, phrases ...string) answer {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("status %d, want %d: %.500s", a.status, status, a.body)
	}
	wantText(a.t, a.body, phrases...)
	return a
}

func wantText(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in %.1000q", phrase, text)
		}
	}
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v: %.500s", err, text)
	}
	return value
}

func lines(scenario string) string { return strings.ReplaceAll(scenario, "; ", "\n") }

func (s *served) offer(scenario string) answer {
	s.t.Helper()
	return s.call("POST", runsPath, lines(scenario))
}

// start returns the path of a new run.
func (s *served) start(scenario string) string {
	s.t.Helper()
	return s.offer(scenario).want(202).header.Get("Location")
}

func (s *served) run(path string) Run {
	s.t.Helper()
	return decode[Run](s.t, s.fetch(path).want(200).body)
}

func (s *served) runs(query string) runList {
	s.t.Helper()
	return decode[runList](s.t, s.fetch(runsPath+query).want(200).body)
}

// await waits for a run's end, which must be the given one.
func (s *served) await(path string, end state, problem ...string) Run {
	s.t.Helper()
	s.fetch(path + "/events").want(200)
	run := s.run(path)
	if run.State != end {
		s.t.Fatalf("the run is %s, want %s: %s", run.State, end, run.Problem)
	}
	wantText(s.t, run.Problem, problem...)
	return run
}

func (s *served) awaitCheckpoint(path string) {
	s.t.Helper()
	testserver.Eventually(s.t, "a checkpoint", func() bool { return s.run(path).HasResult })
}

func (s *served) result(path string) *report.Result {
	s.t.Helper()
	result, err := report.Read(strings.NewReader(s.fetch(path + "/report").want(200).body))
	if err != nil {
		s.t.Fatal(err)
	}
	return result
}

func clientOf(t *testing.T, address string) *Client {
	t.Helper()
	base, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	return NewClient(base, "", nil)
}
