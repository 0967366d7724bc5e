package e2e_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// fetchBody returns nothing if the request fails.
func fetchBody(address string) string {
	response, err := http.Get(address)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return ""
	}
	return string(body)
}

// sumOfSeries adds up the series of a scrape whose names and labels match a pattern.
func sumOfSeries(scrape, pattern string) (sum float64) {
	for _, match := range regexp.MustCompile(`(?m)^pipegauge_`+pattern+`.* (\S+)$`).FindAllStringSubmatch(scrape, -1) {
		value, _ := strconv.ParseFloat(match[1], 64) // a bad one shows in the sum
		sum += value
	}
	return sum
}

func TestMetricsAgreeWithTheResultAndTheServer(t *testing.T) {
	t.Parallel()
	server, addr := testserver.Redis(t), testserver.FreeAddr(t)
	p := start(t, "run", server.URL, "--command", "3: INCR {key}", "--command", "LPUSH pipegauge:text x", "--prefill=false",
		"--requests", "2000", "--rtt", "1ms", "--metrics", addr, "--metrics-wait", "1m", "--format", "json")
	var scrape string // the last, after which the process ends
	testserver.Eventually(t, "the final scrape", func() bool {
		if body := fetchBody("http://" + addr + "/metrics"); body != "" {
			scrape = body
		}
		return p.stdout.String() != ""
	})
	run := p.finish(t).expect(t, 0, "http://"+addr+"/metrics").result(t).Runs[0]

	var upTo2ms int64
	for value, count := range run.Histograms.Latency.Buckets() {
		if value <= 2*time.Millisecond {
			upTo2ms += count
		}
	}
	for pattern, want := range map[string]int64{
		`commands_total`:                      2000,
		`commands_total.*(?i:incr)`:           server.Calls("incr"),
		`latency_seconds_count.*(?i:lpush)`:   server.Calls("lpush"),
		`latency_seconds_bucket.*le="0\.002"`: upTo2ms,
		`latency_seconds_bucket.*le="0\.0007`: 0,
		`sent_bytes_total`:                    run.Traffic.BytesSent,
	} {
		if got := sumOfSeries(scrape, pattern); got != float64(want) {
			t.Errorf("%s is %v, want %d", pattern, got, want)
		}
	}
	if mean := 1e6 * sumOfSeries(scrape, "latency_seconds_sum") / 2000; math.Abs(mean / *run.Latency.Mean - 1) > 0.001 {
		t.Errorf("the mean is %v µs, and %v µs in the result", mean, *run.Latency.Mean)
	}
}

func TestOfferedRateFollowsARamp(t *testing.T) {
	t.Parallel()
	addr := testserver.FreeAddr(t)
	start(t, "run", "--rate", "0..36k", "--duration", "1h", "--prefill=false", "--metrics", addr)
	var offered float64
	testserver.Eventually(t, "a snapshot", func() bool {
		offered = sumOfSeries(fetchBody("http://"+addr+"/metrics"), "offered_commands_per_second")
		return offered > 0
	})
	// It climbs by 10 a second, so the mean of each second ends in 5.
	if offered > 1000 || math.Abs(math.Mod(offered, 10)-5) > 0.01 {
		t.Errorf("the offered rate is %v near the start of the ramp", offered)
	}
}

func TestBadMetricsAddressIsRefusedBeforeTheRun(t *testing.T) {
	t.Parallel()
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	server := testserver.Delayed(t, 0)
	for address, says := range map[string]string{
		busy.Addr().String(): "in use", "9464": "such as 127.0.0.1:9464", "": "such as", "127.0.0.1:": "such as",
		"http://127.0.0.1:9464": "such as", "127.0.0.1:99999": "invalid port",
	} {
		pipegauge(t, "run", server.URL, "--metrics", address).expect(t, 2, "--metrics", says)
	}
	pipegauge(t, "run", server.URL, "--metrics-wait", "1s").expect(t, 2, "only applies to --metrics")
	if n := server.Received(); n > 0 {
		t.Errorf("the server got %d commands", n)
	}
}

// prometheus is the address of a real one.
type prometheus string

func startPrometheus(t *testing.T, scraped string, args ...string) prometheus {
	t.Helper()
	addr := testserver.FreeAddr(t)
	config := tempFile(t, "prometheus.yml", fmt.Sprintf(
		"scrape_configs: [{job_name: pipegauge, scrape_interval: 1s, static_configs: [{targets: [%q]}]}]", scraped))
	testserver.Start(t, "tcp", addr, testserver.Binary(t, "prometheus"),
		append(args, "--config.file", config, "--storage.tsdb.path", "data", "--web.listen-address", addr)...)
	return prometheus(addr)
}

// first returns the first number that a query gives, or NaN.
func (p prometheus) first(query string) float64 {
	var answer struct {
		Data struct {
			Result []struct{ Value [2]json.Number }
		}
	}
	body := fetchBody("http://" + string(p) + "/api/v1/query?query=" + url.QueryEscape(query))
	if json.Unmarshal([]byte(body), &answer) == nil && len(answer.Data.Result) > 0 {
		if value, err := answer.Data.Result[0].Value[1].Float64(); err == nil {
			return value
		}
	}
	return math.NaN()
}

// grafanaQueries returns the dashboard's queries as Grafana would send them, by panel and legend.
func grafanaQueries(t *testing.T) map[string]string {
	t.Helper()
	var dashboard struct {
		Templating struct {
			List []struct{ Name, Type, Query string }
		}
		Panels []struct {
			Title   string
			Targets []struct{ Expr, LegendFormat string }
		}
	}
	text, err := os.ReadFile(filepath.Join(testserver.Root(), "dashboards", "grafana.json"))
	if err == nil {
		err = json.Unmarshal(text, &dashboard)
	}
	if err != nil {
		t.Fatal(err)
	}
	queries := map[string]string{}
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			queries["$"+variable.Name] = regexp.MustCompile(`^label_values\((\w+), (\w+)\)$`).ReplaceAllString(variable.Query, `$1{$2!=""}`)
		}
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries[panel.Title+": "+target.LegendFormat] = strings.NewReplacer("$instance", ".*", "$__rate_interval", "1m").Replace(target.Expr)
		}
	}
	if want := 1 + strings.Count(string(text), `"expr"`); len(queries) != want {
		t.Fatalf("found %d of %d queries", len(queries), want)
	}
	return queries
}

func TestEveryGrafanaQueryHasDataInPrometheus(t *testing.T) {
	t.Parallel()
	addr, queries := testserver.FreeAddr(t), grafanaQueries(t)
	// Each stores one kind of histogram, and the dashboard must work with either.
	kinds := map[string]prometheus{
		"pipegauge_latency_seconds_count":            startPrometheus(t, addr),
		"histogram_count(pipegauge_latency_seconds)": startPrometheus(t, addr, "--enable-feature=native-histograms"),
	}
	start(t, "run", testserver.Redis(t).URL, "--keys", "100", "--rate", "200", "--flow", "batch", "--rtt", "5ms", "--reconnect-every", "20",
		"--duration", "1h", "--metrics", addr)
	for count, p := range kinds {
		await := func(what, query string) (value float64) {
			testserver.Eventually(t, what+": "+query, func() bool {
				if value = p.first(query); math.IsNaN(value) {
					time.Sleep(200 * time.Millisecond) // nothing changes between scrapes
				}
				return !math.IsNaN(value)
			})
			return value
		}
		await("the histogram", count)
		got := map[string]float64{}
		for name, query := range queries {
			got[name] = await(name, query)
		}
		if got["Latency: p50"] < 0.0045 || got["Hit ratio: hits"] != 1 || got["Depth: depth"] != 16 || got["Throughput and offered rate: offered"] != 200 {
			t.Errorf("with %s the panels show %v", count, got)
		}
	}
}
