package metrics

import (
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/pipegauge/pipegauge/internal/testserver/releasetest"
)

func TestReleasedNames(t *testing.T) {
	descs := make(chan *prometheus.Desc, 1000)
	collector{}.Describe(descs)
	close(descs)
	var names []string
	for desc := range descs {
		parts := regexp.MustCompile(`fqName: "(\w+)".*variableLabels: \{(.*)\}\}`).FindStringSubmatch(desc.String())
		for label := range strings.SplitSeq(parts[2], ",") {
			names = append(names, parts[1], strings.TrimSpace(parts[1]+" "+label))
		}
	}
	releasetest.Hold(t, "metrics", names)
}
