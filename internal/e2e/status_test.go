package e2e_test

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestExitStatus(t *testing.T) {
	t.Parallel()
	closed := testserver.FreeAddr(t)
	for line, want := range map[string]struct {
		status int
		cause  string
	}{
		"run --requests 100 --threshold p99<1m":                           {0, ""},
		"run --requests 100 --threshold p99<1ns":                          {3, "threshold missed"},
		"sweep --depths 1,2 --requests 100 --keys 10 --slo p99<1us":       {3, "--slo"},
		"capacity --slo p99<1us --rtt 1ms --duration 50ms --keys 10":      {3, "--slo"},
		"run --requests 10 --command NOSUCHCOMMAND":                       {1, "no command succeeded"},
		"run --requests 10 --command NOSUCHCOMMAND --threshold errors<1%": {1, "no command succeeded"},
		"run redis://" + closed:                                           {1, closed},
	} {
		t.Run(line, func(t *testing.T) {
			t.Parallel()
			got := pipegauge(t, strings.Fields(line)...).expect(t, want.status, want.cause)
			if want.status == 0 && got.stderr != "" {
				t.Errorf("standard error is not a terminal, but has %q", got.stderr)
			}
			if want.status == 3 && got.stdout == "" {
				t.Error("the result is missing")
			}
		})
	}
}

func TestFailedVerifyExitsWith1(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	server.Do("SET", "k0", strings.Repeat("someone else's", 3))
	pipegauge(t, "run", server.URL, "--verify", "--prefill=false", "--mix", "get", "--keys", "1", "--key-prefix", "k",
		"--requests", "10").expect(t, 1, "--verify failed")
}

func TestSignalWritesWhatWasMeasured(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send these signals")
	}
	for _, c := range []struct {
		line   string
		signal syscall.Signal
		runs   int
	}{
		{"run --duration 1h --warmup 0", syscall.SIGINT, 1},
		{"run --duration 1h --warmup 0", syscall.SIGTERM, 1},
		{"sweep --depths 1,2,4,8 --repeat 100 --requests 200", syscall.SIGINT, 2},
		{"sweep --depths 1,2,4,8 --repeat 100 --requests 200", syscall.SIGTERM, 2},
	} {
		t.Run(c.line+" "+c.signal.String(), func(t *testing.T) {
			t.Parallel()
			server, file := testserver.Redis(t), filepath.Join(t.TempDir(), "result.json")
			p := start(t, append(strings.Fields(c.line), server.URL, "--mix", "incr", "--prefill=false", "--rate", "1k",
				"--format", "json", "--out", file)...)
			testserver.Eventually(t, "the load", func() bool { return server.Calls("incr") > 450 })
			if err := p.Process.Signal(c.signal); err != nil {
				t.Fatal(err)
			}
			got := p.finish(t).expect(t, 130, "interrupted")
			result := got.result(t)
			if result.Complete || len(result.Runs) < c.runs {
				t.Errorf("complete is %v with %d runs; want false with %d or more", result.Complete, len(result.Runs), c.runs)
			}
			if saved, err := os.ReadFile(file); err != nil || string(saved) != got.stdout {
				t.Errorf("the file differs from standard output (%v)", err)
			}
		})
	}
}

func TestPasswordIsInNoOutput(t *testing.T) {
	t.Parallel()
	const password = "s3cret-word"
	server := testserver.Redis(t)
	server.Do("CONFIG", "SET", "requirepass", password)
	url := "redis://:" + password + "@" + server.Addr
	for _, c := range []struct {
		status int
		args   []string
	}{
		{0, []string{"run", url}},
		{0, []string{"run", url, "--dry-run"}},
		{0, []string{"run", server.URL}}, // from the environment
		{0, []string{"sweep", server.URL, "--depths", "1,2", "--password", password}},
		{0, []string{"compare", server.URL, "--repeat", "1", "--password-file", tempFile(t, "password", password+"\r\n")}},
		{0, []string{"run", "--scenario", tempFile(t, "s.yaml", "target: "+url+"\npassword: "+password)}},
		{1, []string{"run", server.URL, "--password", password + "-wrong"}},
		{2, []string{url}},
		{2, []string{"run", url, url}},
		{2, []string{"run", url + "/not-a-database"}},
		{2, []string{"run", "--password", password}},
		{2, []string{"run", "--pasword=" + password}},
		{2, []string{"run", "-a" + password}},
		{2, []string{"run", "--scenario", tempFile(t, "s.yaml", "password: \""+password)}},
		{2, []string{"run", "--scenario", tempFile(t, "s.yaml", "password: *"+password)}},
		{2, []string{"run", "--scenario", tempFile(t, "s.yaml", "{password:"+password+"}")}},
	} {
		dir := t.TempDir()
		p := command(t, append(c.args, "--requests", "20", "--keys", "10", "--out", "r.json", "--out", "r.html", "--out", "r.md", "--out", "r.csv")...)
		p.Dir, p.Env = dir, append(p.Env, "PIPEGAUGE_PASSWORD="+password)
		got := p.finish(t).expect(t, c.status)
		shown := got.stdout + got.stderr
		files, _ := filepath.Glob(filepath.Join(dir, "*"))
		for _, file := range files {
			content, _ := os.ReadFile(file)
			shown += string(content)
		}
		if strings.Contains(shown, password) {
			t.Errorf("%q shows the password", c.args)
		}
	}
}
