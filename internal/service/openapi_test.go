package service

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// question is for scripts/tools/openapicheck, which explains its forms.
type question map[string]any

// checker is that program. All tests share it, and it ends with its input.
var checker struct {
	sync.Mutex
	in  *json.Encoder
	out *json.Decoder
}

// check returns what the description has against an answer or a value, or "".
func check(t *testing.T, q question) string {
	t.Helper()
	checker.Lock()
	defer checker.Unlock()
	must := func(err error) {
		if err != nil {
			t.Fatalf("openapicheck: %v", err)
		}
	}
	ask := func(q question) (problem string) {
		must(checker.in.Encode(q))
		must(checker.out.Decode(&problem))
		return problem
	}
	if checker.in == nil {
		program := exec.Command(testserver.Tool(t, "./openapicheck"))
		program.Stderr = os.Stderr
		in, err := program.StdinPipe()
		must(err)
		out, err := program.StdoutPipe()
		must(err)
		must(program.Start())
		checker.in, checker.out = json.NewEncoder(in), json.NewDecoder(out)
		if problem := ask(question{"Description": openAPI}); problem != "" {
			t.Fatal(problem)
		}
	}
	return ask(q)
}

// conform fails the test if the description has the request's operation, but not this answer to it.
// TestEveryRouteIsDescribed covers the rest.
func conform(t *testing.T, response *http.Response, body []byte) {
	t.Helper()
	request := response.Request
	if problem := check(t, question{
		"Method": request.Method, "URL": request.URL.String(), "Status": response.StatusCode, "Header": response.Header, "Body": body,
	}); problem != "" {
		t.Errorf("%s %s: %.600s", request.Method, request.URL.Path, problem)
	}
	if response.Header.Get("Content-Type") == "text/event-stream" && request.Method != http.MethodHead {
		parseEvents(t, string(body))
	}
}

func TestTheCheckerRefusesWhatIsNotDescribed(t *testing.T) {
	t.Parallel()
	for body, fits := range map[string]bool{`{"error": "no"}`: true, `{"error": "no", "more": 1}`: false, `{"error": 1}`: false} {
		if problem := check(t, question{
			"Method": "GET", "URL": "http://127.0.0.1" + runsPath, "Status": 401,
			"Header": http.Header{"Content-Type": {"application/json"}}, "Body": []byte(body),
		}); (problem == "") != fits {
			t.Errorf("%s: %q", body, problem)
		}
	}
}

type event struct{ id, name, data string }

// parseEvents holds each event against its schema.
func parseEvents(t *testing.T, stream string) (events []event) {
	t.Helper()
	for block := range strings.SplitSeq(strings.TrimSpace(stream), "\n\n") {
		fields := map[string]string{}
		for line := range strings.SplitSeq(block, "\n") {
			name, value, _ := strings.Cut(line, ": ")
			fields[name] = value
		}
		if strings.HasPrefix(block, ":") {
			continue
		}
		e := event{fields["id"], fields["event"], fields["data"]}
		schema := map[string]string{"run": "Run", "progress": "Progress", "interval": "Snapshot"}[e.name]
		if problem := check(t, question{"Schema": schema, "Body": []byte(e.data)}); problem != "" {
			t.Errorf("event %s: %.600s", e.name, problem)
		}
		events = append(events, e)
	}
	return events
}

func TestEveryRouteIsDescribed(t *testing.T) {
	t.Parallel()
	s := serve(t)
	text := s.fetch("/api/v1/openapi.json").want(200).body
	if problem := check(t, question{"Description": []byte(text)}); problem != "" {
		t.Fatal(problem)
	}
	type schema struct {
		Enum    []any
		Example json.RawMessage
	}
	document := decode[struct {
		Paths      map[string]map[string]json.RawMessage
		Components struct{ Schemas map[string]schema }
	}](t, text)

	routes := s.routes()
	if got, want := slices.Sorted(maps.Keys(document.Paths)), slices.Sorted(maps.Keys(routes)); !slices.Equal(got, want) {
		t.Fatalf("it describes %q and serves %q", got, want)
	}
	for path, item := range document.Paths {
		delete(item, "parameters")
		got, want := slices.Sorted(maps.Keys(item)), slices.Sorted(maps.Keys(routes[path]))
		if !slices.EqualFunc(got, want, strings.EqualFold) {
			t.Errorf("%s: it describes %q and serves %q", path, got, want)
		}
	}
	type parameter struct {
		In, Name string
		Schema   schema
	}
	var formats []any
	for _, p := range decode[struct{ Parameters []parameter }](t, string(document.Paths[runsPath+"/{id}/report"]["get"])).Parameters {
		if p.In == "query" && p.Name == "format" {
			formats = p.Schema.Enum
		}
	}
	if got, want := fmt.Sprint(formats, document.Components.Schemas["State"].Enum), fmt.Sprint(report.Formats(), states); got != want {
		t.Errorf("it describes %s and has %s", got, want)
	}
	if p := planOf(t, string(document.Components.Schemas["Scenario"].Example)); p.Kind != report.KindSweep {
		t.Errorf("the example is a %s", p.Kind)
	}
}
