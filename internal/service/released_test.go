package service

import (
	"regexp"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver/releasetest"
)

func TestReleasedNames(t *testing.T) {
	t.Parallel()
	s := serve(t)
	var routes []string
	for path, methods := range s.routes() {
		for method := range methods {
			routes = append(routes, method+" "+path)
		}
	}
	releasetest.Hold(t, "routes", routes)
	series := regexp.MustCompile(`(?m)^pipegauge_serve_\S+`).FindAllString(s.fetch("/metrics").want(200).body, -1)
	releasetest.Hold(t, "service-metrics", series)
}
