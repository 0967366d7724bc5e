package service

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"

	"github.com/pipegauge/pipegauge/report"
)

// described is the description, made strict: an object may have no field that it does not list, unless it says so.
var described = sync.OnceValues(func() (*openapi3.T, routers.Router) {
	document, err := openapi3.NewLoader().LoadFromData(openAPI)
	if err != nil {
		panic(err)
	}
	for _, schema := range document.Components.Schemas {
		if schema.Value.Properties != nil && schema.Value.AdditionalProperties.Has == nil {
			schema.Value.AdditionalProperties.Has = new(false)
		}
	}
	router, err := legacy.NewRouter(document)
	if err != nil {
		panic(err)
	}
	for _, text := range []string{"text/html", "text/markdown", "text/csv", "text/event-stream"} {
		openapi3filter.RegisterBodyDecoder(text, openapi3filter.PlainBodyDecoder)
	}
	return document, router
})

// conform fails the test if the description has the request's operation, but not this answer to it.
func conform(t *testing.T, response *http.Response, body []byte) {
	t.Helper()
	_, router := described()
	route, parameters, err := router.FindRoute(response.Request)
	if err != nil {
		return // the page, or a path or method that is refused; TestEveryRouteIsDescribed covers the rest
	}
	input := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: response.Request, PathParams: parameters, Route: route},
		Status:                 response.StatusCode, Header: response.Header, Options: &openapi3filter.Options{IncludeResponseStatus: true},
	}
	if err := openapi3filter.ValidateResponse(context.Background(), input.SetBodyBytes(body)); err != nil {
		t.Errorf("%s %s: %.600v", response.Request.Method, response.Request.URL.Path, err)
	}
	if response.Header.Get("Content-Type") == "text/event-stream" {
		parseEvents(t, string(body))
	}
}

type event struct{ id, name, data string }

// parseEvents holds each event against its schema.
func parseEvents(t *testing.T, stream string) (events []event) {
	t.Helper()
	document, _ := described()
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
		if err := document.Components.Schemas[schema].Value.VisitJSON(decode[map[string]any](t, e.data)); err != nil {
			t.Errorf("event %s: %.600v", e.name, err)
		}
		events = append(events, e)
	}
	return events
}

func TestEveryRouteIsDescribed(t *testing.T) {
	t.Parallel()
	s := serve(t)
	document, err := openapi3.NewLoader().LoadFromData([]byte(s.fetch("/api/v1/openapi.json").want(200).body))
	if err != nil {
		t.Fatal(err)
	}
	if err := document.Validate(t.Context()); err != nil {
		t.Fatal(err)
	}
	routes := s.routes()
	if got, want := slices.Sorted(maps.Keys(document.Paths.Map())), slices.Sorted(maps.Keys(routes)); !slices.Equal(got, want) {
		t.Fatalf("it describes %q and serves %q", got, want)
	}
	for path, item := range document.Paths.Map() {
		if got, want := slices.Sorted(maps.Keys(item.Operations())), slices.Sorted(maps.Keys(routes[path])); !slices.Equal(got, want) {
			t.Errorf("%s: it describes %q and serves %q", path, got, want)
		}
	}
	formats := document.Paths.Find(runsPath+"/{id}/report").Get.Parameters.GetByInAndName("query", "format").Schema.Value.Enum
	if got, want := fmt.Sprint(formats, document.Components.Schemas["State"].Value.Enum), fmt.Sprint(report.Formats(), states); got != want {
		t.Errorf("it describes %s and has %s", got, want)
	}

	example, err := json.Marshal(document.Components.Schemas["Scenario"].Value.Example)
	if err != nil {
		t.Fatal(err)
	}
	if p := planOf(t, string(example)); p.Kind != report.KindSweep {
		t.Errorf("the example is a %s", p.Kind)
	}
}
