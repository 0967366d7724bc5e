package fleet

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// operator is a connection of the test's own.
func operator(t *testing.T, url string) link {
	t.Helper()
	l, err := Broker{URL: url}.connect("operator", func(string, ...any) {})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(l.Close)
	return l
}

func makeStream(t *testing.T, l link, config jetstream.StreamConfig) (stream jetstream.Stream) {
	t.Helper()
	config.Name, config.Subjects = streamName, []string{resultSubject("*")}
	err := persist(t.Context(), time.Minute, func(ctx context.Context) (err error) {
		stream, err = l.js.CreateStream(ctx, config)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return stream
}

// natsCluster is three servers with a stream on all of them.
type natsCluster struct {
	t       *testing.T
	all     *testserver.Broker // only its URL
	servers map[string]*testserver.Broker
	link    link
	stream  jetstream.Stream
}

func startCluster(t *testing.T) *natsCluster {
	c := &natsCluster{t: t, servers: map[string]*testserver.Broker{}}
	var routes, urls []string
	for range 3 {
		routes = append(routes, "nats://"+testserver.FreeAddr(t))
	}
	for i, route := range routes {
		name := fmt.Sprint("n", i)
		c.servers[name] = testserver.NATS(t, "--name", name, "--cluster_name", "test", "--cluster", route, "--routes", strings.Join(routes, ","))
		urls = append(urls, c.servers[name].URL)
	}
	c.all = &testserver.Broker{URL: strings.Join(urls, ",")}
	c.link = operator(t, c.all.URL)
	c.stream = makeStream(t, c.link, jetstream.StreamConfig{Replicas: 3})
	return c
}

func (c *natsCluster) await(what string, done func(context.Context) bool) {
	err := persist(c.t.Context(), time.Minute, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
		defer cancel()
		if !done(ctx) {
			return fmt.Errorf("waited in vain for %s", what)
		}
		return nil
	})
	if err != nil {
		c.t.Fatal(err)
	}
}

// leader is that of the stream, once all its replicas are up to date.
func (c *natsCluster) leader() (name string) {
	c.await("the stream's replicas", func(ctx context.Context) bool {
		info, err := c.stream.Info(ctx)
		if err != nil {
			return false
		}
		name = info.Cluster.Leader
		return name != "" && len(info.Cluster.Replicas) == 2 &&
			!slices.ContainsFunc(info.Cluster.Replicas, func(p *jetstream.PeerInfo) bool { return !p.Current || p.Offline })
	})
	return name
}

// holder is the server on which a session's consumer lives. It asks each consumer by itself: one that was left
// by a server that died may never answer, and a list of them all would wait for it.
func (c *natsCluster) holder(session string) (name string) {
	c.await("the consumer", func(ctx context.Context) bool {
		ctx, found := context.WithCancel(ctx)
		defer found()
		var asking sync.WaitGroup
		var first sync.Once
		for each := range c.stream.ConsumerNames(ctx).Name() {
			asking.Go(func() {
				consumer, err := c.stream.Consumer(ctx, each)
				if err != nil {
					return
				}
				info := consumer.CachedInfo()
				if slices.Contains(append(info.Config.FilterSubjects, info.Config.FilterSubject), resultSubject(session)) && info.Cluster != nil {
					first.Do(func() { name = info.Cluster.Leader })
					found()
				}
			})
		}
		asking.Wait()
		return name != ""
	})
	return name
}

func TestAClusterLosesTheServerThatHoldsTheConsumer(t *testing.T) {
	t.Parallel()
	// A loss is mostly waiting, for an election or a restart, so twenty are dealt out to clusters side by side.
	const clusters, losses = 5, 4
	var all sync.WaitGroup
	defer all.Wait()
	for i := range clusters {
		all.Go(func() {
			t.Run(fmt.Sprint(i), func(t *testing.T) {
				c, redis := startCluster(t), testserver.Redis(t)
				startAgents(t, c.all, 2, nil)
				for loss := range losses {
					c.leader()
					p := planOf(t, "target: "+redis.URL, "mix: set=1", "rate: 200", "requests: 300", "warmup: 0")
					r := rigOf(t, p, c.all, 2, 3*time.Second).(*rig)
					var killed *testserver.Broker
					before := redis.Calls("set")
					result, err := study.Execute(t.Context(), p, r, study.Observer{Interval: func(report.Run, report.Interval) {
						if killed == nil {
							killed = c.servers[c.holder(r.session)]
							killed.Kill()
						}
					}})
					if err != nil || !result.Complete || result.Runs[0].OK != 300 || redis.Calls("set")-before != 300 {
						t.Fatalf("loss %d: %v, and Redis ran %d of 300", loss+1, err, redis.Calls("set")-before)
					}
					killed.Restart()
				}
			})
		})
	}
}

func TestTheBrokersLimitsAreKeptOrNamed(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	for name, c := range map[string]struct {
		config  string
		stream  *jetstream.StreamConfig
		refusal string
	}{
		"a limit on batches": {config: "jetstream { limits { max_request_batch: 10 } }"},
		"a small store":      {config: "jetstream { max_file_store: 20MB }"},
		"a small account":    {config: "accounts { A { jetstream { max_file: 20MB }, users: [{user: a, password: a}] } }\nno_auth_user: a"},
		"no store":           {config: "jetstream { max_file_store: 100KB }", refusal: "max_file_store"},
		"small messages":     {stream: &jetstream.StreamConfig{MaxMsgSize: 512}},
		"tiny messages":      {stream: &jetstream.StreamConfig{MaxMsgSize: 100}, refusal: "max_msg_size of 100"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker := configuredBroker(t, c.config)
			if c.stream != nil {
				makeStream(t, operator(t, broker.URL), *c.stream)
			}
			startAgents(t, broker, 2, nil)
			p := planOf(t, "target: "+redis.URL, "mix: set=1", "requests: 100")
			r := rigOf(t, p, broker, 2, time.Minute).(*rig)
			result, err := study.Execute(t.Context(), p, r, study.Observer{})
			if c.refusal != "" {
				expectError(t, err, c.refusal)
			} else if err != nil || result.Runs[0].OK != 100 || r.inbox.consumed.Load() == 0 {
				t.Errorf("%v, with the consumer at %d", err, r.inbox.consumed.Load())
			}
		})
	}
}

func TestJetStreamInAnotherDomain(t *testing.T) {
	t.Parallel()
	leaves := testserver.FreeAddr(t)
	configuredBroker(t, fmt.Sprintf("jetstream { domain: hub }\nleafnodes { listen: %q }", leaves))
	config := filepath.Join(t.TempDir(), "leaf.conf")
	if err := os.WriteFile(config, fmt.Appendf(nil, `leafnodes { remotes: [{url: "nats://%s"}] }`, leaves), 0o600); err != nil {
		t.Fatal(err)
	}
	leaf := testserver.PlainNATS(t, "--config", config)
	through := operator(t, leaf.URL)
	testserver.Eventually(t, "the leaf to join", func() bool {
		_, err := through.Request("$JS.hub.API.INFO", nil, time.Second)
		return err == nil
	})
	startAgents(t, leaf, 1, nil)
	p := planOf(t, "target: "+testserver.Redis(t).URL, "mix: set=1", "requests: 100")
	for domain, refusal := range map[string]string{"": "--nats-domain", "other": `domain "other"`, "hub": ""} {
		r := rigOf(t, p, leaf, 1, time.Minute).(*rig)
		r.Broker.Domain = domain
		if result, err := study.Execute(t.Context(), p, r, study.Observer{}); refusal != "" {
			expectError(t, err, refusal)
		} else if err != nil || result.Runs[0].OK != 100 {
			t.Error(err)
		}
	}
}
