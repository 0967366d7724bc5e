package service

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func TestTokenGuardsAllButThePageAndItsDescription(t *testing.T) {
	t.Parallel()
	s := serve(t, func(o *Options) { o.Token = "right" })
	for path, route := range s.routes() {
		for method := range route {
			want := 401
			if path == "/healthz" || path == "/api/v1/openapi.json" {
				want = 200
			}
			for _, given := range []string{"", "Bearer", "Bearer wrong", "Bearer righter", "Basic right", "right"} {
				s.call(method, strings.Replace(path, "{id}", "any", 1)+"?token=right", "", "Authorization", given).want(want)
			}
		}
	}
	s.call("GET", "/", "", "Authorization", "").want(200, "<title>pipegauge")
	s.call("GET", runsPath, "", "Authorization", "bearer right").want(200)
}

func TestForeignHostsAndSitesAreRefused(t *testing.T) {
	t.Parallel()
	s := serve(t, func(o *Options) { o.Hosts = []string{"Bench.example"} })
	for host, want := range map[string]int{
		"localhost:9": 200, "[::1]:80": 200, "bench.example.:443": 200,
		"other.example": 403, "localhost.other.example": 403, "127.0.0.1.other.example": 403, "192.0.2.1": 403,
	} {
		for _, path := range []string{"/", "/healthz", runsPath} {
			s.call("GET", path, "", "Host", host).want(want)
		}
	}
	for _, headers := range [][]string{
		{"Origin", "https://other.example"}, {"Origin", "null"}, {"Origin", "http://127.0.0.1:1"},
		{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"},
	} {
		for _, method := range []string{"GET", "POST", "OPTIONS"} {
			s.call(method, runsPath, lines(brief), headers...).want(403, "other sites")
		}
	}
	s.call("GET", "/", "", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "iframe").want(403)
	s.call("GET", "/", "", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document").want(200)
	s.call("GET", runsPath, "", "Origin", s.url, "Sec-Fetch-Site", "same-origin").want(200, `"runs": []`)
}

func TestOnlyAllowedTargetsGetLoad(t *testing.T) {
	t.Parallel()
	listed, other := testserver.Delayed(t, 0), testserver.Delayed(t, 0)
	s := serve(t, allowing(t, listed.Addr))
	s.await(s.start(brief+"; target: "+listed.URL), stateDone)
	s.await(s.start(brief), stateDone) // the built-in server
	s.offer(brief+"; target: "+other.URL).want(403, other.Addr+" is not on --allow-target")
	s.offer(brief + "; target: " + strings.Replace(other.URL, "127.0.0.1", "localhost", 1)).want(403)
	s.offer(fmt.Sprintf("kind: compare; target: [%q, %q]", listed.URL, other.URL)).want(403)
	s.offer("target: redis+unix://" + t.TempDir() + "/none.sock").want(403)
	if other.Received() > 0 {
		t.Error("the other server got commands")
	}
}

func TestClusterCannotLeadOffTheList(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 2, 0, 1, 0)
	listed, other := c.Primaries[0], c.Primaries[1]
	s := serve(t, allowing(t, listed.Addr))
	const load = "mix: set; key-prefix: '{a}'; keys: 10; connections: 1; target: "
	refused := func(run report.Run) bool {
		return strings.Contains(fmt.Sprint(run.ErrorCauses), other.Addr+" is not on --allow-target")
	}

	// The second node owns nothing, and so is first heard of in a redirect.
	redirected := s.start("rate: 200; duration: 10m; timeout: 1s; " + load + c.URL)
	s.awaitCheckpoint(redirected)
	finish := c.BeginMigration(c.Slot("{a}"), other)
	testserver.Eventually(t, "a refused redirect", func() bool { return refused(s.result(redirected).Runs[0]) })
	s.call("POST", redirected+"/stop", "").want(200)
	s.await(redirected, stateStopped)

	finish()
	if !s.await(s.start("requests: 10; "+load+c.URL), stateFailed, other.Addr+" is not on --allow-target").Refused {
		t.Error("a discovered node off the list is not the scenario's fault")
	}
	if sets := other.Calls("set"); sets > 0 {
		t.Errorf("the node off the list got %d commands", sets)
	}

	wide := serve(t)
	wide.await(wide.start("connections: 33; target: "+c.URL), stateFailed, "66 connections")
}

func TestSecretsAreNeitherStoredNorEchoed(t *testing.T) {
	t.Parallel()
	const secret = "hunter2"
	locked := testserver.Redis(t)
	locked.Do("ACL", "SETUSER", "bench", "on", ">"+secret, "+@all", "~*")
	// This one repeats the arguments of the AUTH that it does not know.
	tactless := testserver.Redis(t, "--rename-command", "AUTH", "", "--rename-command", "HELLO", "")
	s := serve(t, func(o *Options) { o.Token = secret + "-token" })
	var seen strings.Builder
	for scenario, end := range map[string]state{
		"target: redis://bench:" + secret + "@" + locked.Addr:                                           stateDone,
		"target: " + locked.URL + "; user: bench; password: " + secret:                                  stateDone,
		"target: redis://bench:" + secret + "x@" + locked.Addr:                                          stateFailed,
		"target: redis://:" + secret + "@" + tactless.Addr:                                              stateFailed,
		"target: " + locked.URL + "; tls-cert-pem: -----BEGIN a; tls-key-pem: -----BEGIN KEY " + secret: stateFailed,
	} {
		submitted := s.offer(brief + "; " + scenario).want(202)
		path := submitted.header.Get("Location")
		fmt.Fprint(&seen, submitted.body, s.fetch(path+"/events").body)
		s.await(path, end)
		for _, format := range report.Formats() {
			seen.WriteString(s.fetch(path + "/report?format=" + format).body)
		}
	}
	for _, scenario := range []string{"password:" + secret, "password: " + secret, "target: redis://:" + secret + "@a:port", "password: '" + secret} {
		seen.WriteString(s.offer(scenario).want(400).body)
	}
	fmt.Fprint(&seen, s.fetch(runsPath).body, s.fetch("/metrics").body, s.fetch("/api/v1/service").body)
	files, _ := os.ReadDir(s.options.Data)
	for _, file := range files {
		seen.WriteString(readFile(t, s.options.Data, file.Name()))
	}
	if before, _, found := strings.Cut(seen.String(), secret); found || len(files) != 8 {
		t.Errorf("in %d files, the secret follows %q", len(files), before[max(0, len(before)-200):])
	}
}
