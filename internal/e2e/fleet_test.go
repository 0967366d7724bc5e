package e2e_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nkeys"
	"go.yaml.in/yaml/v3"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// testFleet is a broker with three agent processes, and a Redis for them to load.
type testFleet struct {
	broker *testserver.Broker
	redis  *testserver.Server
	agents []*process
}

func startFleet(t *testing.T, redisArgs ...string) *testFleet {
	t.Helper()
	f := &testFleet{broker: testserver.NATS(t), redis: testserver.Redis(t, redisArgs...)}
	for _, name := range []string{"ant", "bee", "cicada"} {
		f.agents = append(f.agents, startAgent(t, command(t, "agent", "--nats", f.broker.URL, "--name", name)))
	}
	return f
}

func startAgent(t *testing.T, agent *process) *process {
	t.Helper()
	if err := agent.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = agent.Wait() }) // the end of the test has killed it
	awaitLog(t, agent, "is ready")
	return agent
}

func awaitLog(t *testing.T, agent *process, phrase string) {
	t.Helper()
	testserver.Eventually(t, "an agent to log "+phrase, func() bool { return strings.Contains(agent.stderr.String(), phrase) })
}

// args are those of a command on all three agents. Later flags override earlier ones.
func (f *testFleet) args(command string, flags ...string) []string {
	return append([]string{command, f.redis.URL, "--nats", f.broker.URL, "--agents", "3", "--agent-timeout", "1m", "--format", "json"}, flags...)
}

// startLoad begins a run of 1,500 sets a second, and returns once it is in its second interval.
func (f *testFleet) startLoad(t *testing.T, flags ...string) *process {
	t.Helper()
	controller := start(t, f.args("run", append([]string{"--mix", "set=1", "--rate", "1500", "--warmup", "0"}, flags...)...)...)
	f.awaitSets(t, 1800)
	return controller
}

func (f *testFleet) awaitSets(t *testing.T, count int64) {
	t.Helper()
	testserver.Eventually(t, fmt.Sprint(count, " sets"), func() bool { return f.redis.Calls("set") >= count })
}

// stores reports whether any file of JetStream holds the text.
func (f *testFleet) stores(text string) (found bool) {
	_ = filepath.WalkDir(filepath.Join(f.broker.Dir, "store"), func(path string, _ fs.DirEntry, _ error) error {
		data, _ := os.ReadFile(path)
		found = found || bytes.Contains(data, []byte(text))
		return nil
	})
	return found
}

func TestFleetCountsWhatRedisCounts(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	result := measure(t, f.args("run", "--mix", "get=3,set=1", "--keys", "1001", "--requests", "20002", "--verify", "--cleanup")...)
	run := result.Runs[0]
	if gets, sets := f.redis.Calls("get"), f.redis.Calls("set"); !result.Complete || run.OK != 20002 || gets+sets != 20002+1001 || run.Hits != gets {
		t.Errorf("complete %t with %+v; Redis ran %d gets and %d sets, of which 1001 are the prefill", result.Complete, run.Counts, gets, sets)
	}
	var rows []string
	for _, row := range run.Agents {
		rows = append(rows, fmt.Sprint(row.Name, " ", row.OK, " ", row.Histogram.Count()))
	}
	if want := []string{"ant 6668 6668", "bee 6667 6667", "cicada 6667 6667"}; !slices.Equal(rows, want) {
		t.Errorf("the rows are %q, want %q", rows, want)
	}
	if v := run.Verification; !v.Passed || v.Checked != run.Hits {
		t.Errorf("of %d hits: %+v", run.Hits, v)
	}
	if left := f.redis.Int("DBSIZE"); left != 0 {
		t.Errorf("the cleanup left %d keys", left)
	}
}

func TestFleetRunsEveryStudy(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	for _, study := range [][]string{
		{"sweep", "--depths", "1,4", "--requests", "600", "--connections", "3,6"},
		{"compare", "--requests", "600", "--repeat", "1"},
		{"capacity", "--slo", "p99<1us", "--duration", "100ms", "--depth", "1", "--rtt", "2ms"},
	} {
		before := f.redis.Calls("set")
		ended := pipegauge(t, f.args(study[0], append(study[1:], "--mix", "set=1", "--warmup", "0")...)...)
		result := ended.result(t)
		var issued int64
		for _, run := range result.Runs {
			if issued += run.Issued; len(run.Agents) != 3 {
				t.Errorf("%s: a run has %d rows", study[0], len(run.Agents))
			}
		}
		if ran := f.redis.Calls("set") - before; !result.Complete || len(result.Runs) < 2 || issued != ran {
			t.Errorf("%s: %d runs issued %d commands, and Redis ran %d; %s", study[0], len(result.Runs), issued, ran, ended.stderr)
		}
	}
}

func TestFleetOutlastsARestartOfTheBroker(t *testing.T) {
	t.Parallel()
	const password = "only-for-redis"
	f := startFleet(t, "--requirepass", password)
	controller := f.startLoad(t, "--requests", "6000", "--password", password)
	testserver.Eventually(t, "an interval to be stored", func() bool { return f.stores(`"Interval"`) })
	f.broker.Kill()
	if f.stores(password) {
		t.Error("JetStream has stored the password")
	}
	f.awaitSets(t, 3300) // an interval ends while the broker is away
	f.broker.Restart()

	result := controller.finish(t).expect(t, 0).result(t)
	run := result.Runs[0]
	if !result.Complete || run.OK != 6000 || run.Histograms.Latency.Count() != 6000 || f.redis.Calls("set") != 6000 {
		t.Errorf("complete %t with %+v; Redis ran %d", result.Complete, run.Counts, f.redis.Calls("set"))
	}
	if len(run.Series) < 4 {
		t.Errorf("4 seconds left %d intervals", len(run.Series))
	}
}

func TestFleetLosesAnAgent(t *testing.T) {
	t.Parallel()
	for cause, signal := range map[string]os.Signal{"nothing was heard from it": os.Kill, "it was shut down": os.Interrupt} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			f := startFleet(t)
			spare := command(t, "agent", "--nats", f.broker.URL, "--name", "spare")
			controller := f.startLoad(t, "--duration", "1m", "--repeat", "2", "--agent-timeout", "4s")
			if err := f.agents[1].Process.Signal(signal); err != nil {
				t.Skip(err)
			}
			startAgent(t, spare)

			result := controller.finish(t).expect(t, 1, "lost agent bee: "+cause).result(t)
			run := result.Runs[0]
			warned := slices.ContainsFunc(run.Warnings, func(w report.Warning) bool { return w.Code == "agent-lost" })
			if result.Complete || !run.Partial || !warned || len(result.Runs) != 1 || len(run.Agents) != 3 {
				t.Errorf("complete %t, partial %t, %d runs, %d rows, warnings %v", result.Complete, run.Partial, len(result.Runs), len(run.Agents), run.Warnings)
			}
			ran := f.redis.Calls("set")
			if run.Issued != run.OK+run.Unanswered || run.OK > ran || signal == os.Interrupt && run.Issued < ran {
				t.Errorf("%+v; Redis ran %d", run.Counts, ran)
			}
			if strings.Contains(spare.stderr.String(), "joined") {
				t.Error("the lost share was tried again")
			}
		})
	}
}

func TestFleetStopsWithItsController(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	controller := f.startLoad(t, "--duration", "100s", "--agent-timeout", "4s")
	if err := controller.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	controller.finish(t)
	for _, agent := range f.agents {
		awaitLog(t, agent, "heard nothing from the controller")
	}

	// They are free again, and nothing else is loading Redis. An interrupt keeps the count exact.
	before := f.redis.Calls("set")
	controller = f.startLoad(t, "--duration", "100s", "--mix", "incr=1")
	testserver.Eventually(t, "the next run", func() bool { return f.redis.Calls("incr") > 100 })
	if err := controller.Process.Signal(os.Interrupt); err != nil {
		t.Skip(err)
	}
	run := controller.finish(t).expect(t, 130).result(t).Runs[0]
	if run.Issued != f.redis.Calls("incr") || f.redis.Calls("set") != before {
		t.Errorf("%d issued; Redis ran %d, and %d more of the old run", run.Issued, f.redis.Calls("incr"), f.redis.Calls("set")-before)
	}
}

func TestFleetRefusals(t *testing.T) {
	t.Parallel()
	broker, redis := testserver.NATS(t), testserver.Redis(t)
	startAgent(t, command(t, "agent", "--nats", broker.URL, "--name", "wary", "--allow-target", testserver.FreeAddr(t)))
	for _, c := range []struct {
		status       int
		phrase, args string
	}{
		{1, "agent wary: ", "run REDIS --nats NATS --agents 1"},
		{1, "is not on --allow-target", "run REDIS --nats NATS --agents 1"},
		{1, "--agents 2: after 1s", "run REDIS --nats NATS --agents 2 --agent-timeout 1s"},
		{1, "start nats-server with --jetstream", "run REDIS --agents 1 --nats " + testserver.PlainNATS(t).URL},
		{1, "connect to NATS at nats://127.0.0.1", "agent --nats nats://me:hush@" + testserver.FreeAddr(t)},
		{2, "percent-encoded", "agent --nats nats://me:hush/x@" + testserver.FreeAddr(t)},
		{2, "--nats URL", "agent"},
		{2, "--nats-creds: ", "agent --nats NATS --nats-creds absent.creds"},
		{2, "go together", "agent --nats NATS --nats-cert client.pem"},
		{2, "--agents N", "run REDIS --nats NATS"},
		{2, "from 1 to", "run REDIS --nats NATS --agents 0"},
		{2, "--agent-timeout", "serve --listen 127.0.0.1:0 --nats NATS --agents 1 --agent-timeout 1h"},
		{2, "needs a TARGET", "run --nats NATS --agents 1"},
		{2, "--shard cannot go with --agents", "run REDIS --nats NATS --agents 1 --shard 1/2"},
		{2, "--verify cannot add up counters", "run REDIS --nats NATS --agents 2 --verify --mix incr=1"},
		{2, "2 is too few for 3", "run REDIS --nats NATS --agents 3 --connections 2"},
	} {
		p := command(t, strings.Fields(strings.NewReplacer("REDIS", redis.URL, "NATS", broker.URL).Replace(c.args))...)
		p.Env = append(p.Env, "PIPEGAUGE_NATS_URL=")
		if ended := p.finish(t).expect(t, c.status, c.phrase); strings.Contains(ended.stderr, "hush") {
			t.Errorf("the password is shown: %s", ended.stderr)
		}
	}
	if calls := redis.Calls("ping") + redis.Calls("set"); calls != 0 {
		t.Errorf("Redis got %d commands", calls)
	}
}

func TestFleetLogsInToNATS(t *testing.T) {
	t.Parallel()
	certificates, redis := testserver.NewCertificates(t), testserver.Redis(t)
	pair, err := nkeys.CreateUser()
	if err != nil {
		t.Fatal(err)
	}
	public, _ := pair.PublicKey()
	seed, _ := pair.Seed()
	// The agent has just the permissions that the manual lists.
	broker := testserver.NATS(t, "--config", tempFile(t, "nats.conf", fmt.Sprintf(`
		tls { cert_file: %q, key_file: %q, ca_file: %q, verify: true }
		authorization { users: [
			{ user: lead, password: hush }
			{ nkey: %s, permissions: {
				publish: ["pipegauge.results.*", "pipegauge.vet.*", "_INBOX.>"]
				subscribe: ["pipegauge.discover", "pipegauge.orders.*", "pipegauge.beats.*", "_INBOX.>"]
			}}
		]}`, certificates.ServerCert, certificates.ServerKey, certificates.CA, public)))
	startAgent(t, command(t, "agent", "--nats", broker.URL, "--nats-nkey", tempFile(t, "agent.nk", string(seed)),
		"--nats-ca", certificates.CA, "--nats-cert", certificates.ClientCert, "--nats-key", certificates.ClientKey))

	run := func(password string) outcome {
		p := command(t, "run", redis.URL, "--agents", "1", "--mix", "set=1", "--requests", "100", "--format", "json")
		p.Env = append(p.Env, "PIPEGAUGE_NATS_URL="+broker.URL, "PIPEGAUGE_NATS_USER=lead", "PIPEGAUGE_NATS_PASSWORD="+password,
			"PIPEGAUGE_NATS_CA="+certificates.CA, "PIPEGAUGE_NATS_CERT="+certificates.ClientCert, "PIPEGAUGE_NATS_KEY="+certificates.ClientKey)
		return p.finish(t)
	}
	run("wrong").expect(t, 1, "Authorization Violation")
	if ended := run("hush").expect(t, 0); redis.Calls("set") != 100 || strings.Contains(ended.stdout, "hush") {
		t.Errorf("Redis ran %d commands; the result: %s", redis.Calls("set"), ended.stdout)
	}
}

func TestFleetManifestsHoldCommandsThatWork(t *testing.T) {
	t.Parallel()
	fromManifest := func(name string, extra ...string) *process {
		var manifest struct {
			Spec struct {
				Template struct {
					Spec struct{ Containers []struct{ Args []string } }
				}
			}
		}
		text, err := os.ReadFile(filepath.Join(testserver.Root(), "scripts", "deploy", name))
		if err := errors.Join(err, yaml.Unmarshal(text, &manifest)); err != nil {
			t.Fatal(err)
		}
		return command(t, append(manifest.Spec.Template.Spec.Containers[0].Args, extra...)...)
	}
	fromManifest("run.yaml", "--dry-run", "--nats", "nats://"+testserver.FreeAddr(t)).finish(t).expect(t, 0)

	agent := fromManifest("agents.yaml")
	agent.Env = append(agent.Env, "PIPEGAUGE_NATS_URL="+testserver.NATS(t, "--auth", "hush").URL, "PIPEGAUGE_NATS_TOKEN=hush")
	if err := startAgent(t, agent).Process.Signal(syscall.SIGTERM); err != nil {
		t.Skip(err)
	}
	agent.finish(t).expect(t, 0)
}

func TestFleetWorksForTheService(t *testing.T) {
	t.Parallel()
	f := startFleet(t)
	service := start(t, "serve", "--listen", "127.0.0.1:0", "--data", t.TempDir(), "--nats", f.broker.URL, "--agents", "3", "--agent-timeout", "1m")
	t.Cleanup(func() { _ = service.Wait() })
	testserver.Eventually(t, "the service's URL", func() bool { return strings.HasSuffix(service.stdout.String(), "\n") })
	for round := int64(1); round <= 2; round++ {
		run := measure(t, "run", f.redis.URL, "--server", strings.TrimSpace(service.stdout.String()), "--mix", "set=1", "--requests", "900").Runs[0]
		if len(run.Agents) != 3 || run.OK != 900 || f.redis.Calls("set") != 900*round {
			t.Errorf("run %d: %d rows with %+v; Redis has run %d", round, len(run.Agents), run.Counts, f.redis.Calls("set"))
		}
	}
}
