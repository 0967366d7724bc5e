//go:build unix

package e2e_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// startService returns a service on a free port of loopback, and its URL.
func startService(t *testing.T, data string, args ...string) (*process, string) {
	t.Helper()
	p := start(t, append([]string{"serve", "--listen", "127.0.0.1:0", "--data", data}, args...)...)
	testserver.Eventually(t, "the service's URL", func() bool { return strings.HasSuffix(p.stdout.String(), "\n") })
	return p, strings.TrimSpace(p.stdout.String())
}

type servedRun struct {
	ID, State string
	HasResult bool `json:"has_result"`
}

// servedRuns lists a service's runs, newest first.
func servedRuns(t *testing.T, url string) []servedRun {
	t.Helper()
	response, err := http.Get(url + "/api/v1/runs")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var list struct{ Runs []servedRun }
	if err := json.NewDecoder(response.Body).Decode(&list); err != nil {
		t.Fatal(err)
	}
	return list.Runs
}

// startServedLoad returns a client whose run has saved something.
func startServedLoad(t *testing.T, url string) *process {
	t.Helper()
	client := start(t, "run", "--server", url, "--rate", "100", "--duration", "100s", "--keys", "10", "--format", "json")
	testserver.Eventually(t, "a checkpoint", func() bool {
		return slices.ContainsFunc(servedRuns(t, url), func(run servedRun) bool { return run.State == "running" && run.HasResult })
	})
	return client
}

func TestServiceKilledInMidRun(t *testing.T) {
	t.Parallel()
	data, address := t.TempDir(), testserver.FreeAddr(t)
	server, url := startService(t, data, "--listen", address)
	finished := pipegauge(t, "run", "--server", url, "--requests", "100", "--keys", "10", "--format", "json").expect(t, 0, url+"/#/runs/")
	client := startServedLoad(t, url)
	pipegauge(t, "serve", "--listen", "0", "--data", data).expect(t, 1, "another pipegauge serve")
	if err := server.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	server.finish(t)

	startService(t, data, "--listen", address)
	runs := servedRuns(t, url)
	if len(runs) != 2 || runs[0].State != "interrupted" || runs[1].State != "done" {
		t.Fatalf("after the restart: %+v", runs)
	}
	stored := func(run servedRun) outcome {
		return pipegauge(t, "report", filepath.Join(data, run.ID+".json"), "--format", "json").expect(t, 0)
	}
	if whole := stored(runs[1]); whole.stdout != finished.stdout {
		t.Errorf("the finished result has become %.2000s", whole.stdout)
	}
	broken := stored(runs[0]).result(t)
	if run := broken.Runs[0]; broken.Complete || !strings.HasPrefix(broken.Problem, "interrupted") || run.OK == 0 || run.Issued != run.OK {
		t.Errorf("the broken run says %q and has %+v", broken.Problem, run.Counts)
	}
	if got := client.finish(t).expect(t, 1, "interrupted").result(t); got.Runs[0].OK != broken.Runs[0].OK {
		t.Errorf("its client got %+v", got.Runs[0].Counts)
	}
}

func TestServiceAndItsClientEndOnSignals(t *testing.T) {
	t.Parallel()
	server, url := startService(t, t.TempDir())
	client := startServedLoad(t, url)
	if err := client.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if result := client.finish(t).expect(t, 130).result(t); result.Runs[0].OK == 0 || servedRuns(t, url)[0].State != "stopped" {
		t.Errorf("it measured %+v, and the service has %+v", result.Runs[0].Counts, servedRuns(t, url))
	}
	if err := server.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	server.finish(t).expect(t, 0)
}

func TestServiceWithTokenAndTLS(t *testing.T) {
	t.Parallel()
	const token, password = "open-sesame", "hunter2"
	certificates, data, redis, other := testserver.NewCertificates(t), t.TempDir(), testserver.Redis(t), testserver.Delayed(t, 0)
	redis.Do("ACL", "SETUSER", "bench", "on", ">"+password, "+@all", "~*")
	tokenFile := tempFile(t, "token", token+"\n")
	server, url := startService(t, data, "--token-file", tokenFile, "--allow-target", redis.Addr,
		"--tls-cert", certificates.ServerCert, "--tls-key", certificates.ServerKey)
	trusting := []string{"run", "--server", url, "--server-ca", certificates.CA, "--requests", "500", "--mix", "set", "--format", "json"}
	submit := func(args ...string) outcome { return pipegauge(t, slices.Concat(trusting, args)...) }

	pipegauge(t, "run", "--server", url, "--token", token).expect(t, 1, "--server-ca")
	pipegauge(t, "run", "--server", strings.Replace(url, "https", "http", 1)).expect(t, 1, "use https://")
	submit("--token", "wrong").expect(t, 1, "missing or wrong")
	submit("--token", token, other.URL).expect(t, 2, "not on --allow-target")
	submit("--token", token, "--duration", "2h", "--warmup", "2h").expect(t, 2, "--max-duration")
	submit("--token-file", tokenFile, "--threshold", "p99<1us").expect(t, 3)

	// The client reads the password's file, which the service would refuse to.
	client := command(t, append(trusting, redis.URL, "--user", "bench", "--password-file", tempFile(t, "password", password))...)
	client.Env = append(client.Env, "PIPEGAUGE_TOKEN="+token)
	done := client.finish(t).expect(t, 0)
	if ok := done.result(t).Runs[0].OK; ok != 500 || redis.Calls("set") != 500 {
		t.Errorf("it counts %d, and Redis %d", ok, redis.Calls("set"))
	}
	said := done.stdout + done.stderr + server.stderr.String()
	files, _ := filepath.Glob(filepath.Join(data, "*"))
	for _, file := range files {
		content, _ := os.ReadFile(file)
		said += string(content)
	}
	if len(files) != 5 || strings.Contains(said, token) || strings.Contains(said, password) {
		t.Errorf("a secret is in the output or in %q", files)
	}
}

func TestServiceRefusesBadFlags(t *testing.T) {
	t.Parallel()
	data, nobody := t.TempDir(), "http://"+testserver.FreeAddr(t)
	for flags, phrase := range map[string]string{
		"--listen :0": "needs a token", "--listen 127.0.0.1:99999": "--listen", "--token=": "cannot be empty",
		"--token-file " + tempFile(t, "empty", "\n"): "cannot be empty", "--tls-cert a": "go together",
		"--allow-target 10.0.0.0/33": "CIDR", "--allow-host http://a": "--allow-host", "--queue -1": "--queue", "--max-duration 0": "--max-duration",
	} {
		p := command(t, append([]string{"serve", "--listen", "0", "--data", data}, strings.Fields(flags)...)...)
		p.Env = append(p.Env, "PIPEGAUGE_TOKEN=")
		p.finish(t).expect(t, 2, phrase)
	}
	for flags, phrase := range map[string]string{
		"--server " + nobody + " --agents 1 --nats " + strings.Replace(nobody, "http", "nats", 1): "give those to serve",
		"--server=": "expected the URL", "--token a": "only apply to --server",
		"--server " + strings.Replace(nobody, "//", "//a:b@", 1): "no login",
		"--server " + nobody + " --server-ca a":                  "https://",
	} {
		pipegauge(t, append([]string{"run"}, strings.Fields(flags)...)...).expect(t, 2, phrase)
	}
	pipegauge(t, "run", "--server", nobody).expect(t, 1, "cannot reach "+nobody)
}
