package e2e_test

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"hash/crc32"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// endpoint answers config get cluster as ElastiCache does. Its nodes have host names that do not resolve.
type endpoint struct {
	url  string
	list atomic.Value
}

func startEndpoint(t *testing.T, nodes ...*testserver.Server) *endpoint {
	e := new(endpoint)
	e.announce(5, nodes...)
	e.url = "memcached+discovery://" + testserver.Scripted(t, func() testserver.Script {
		return func(words []string, _ string) string {
			if list := e.list.Load().(string); strings.Join(words, " ") == "config get cluster" {
				return fmt.Sprintf("CONFIG cluster 0 %d\r\n%s\r\nEND\r\n", len(list), list)
			}
			return "ERROR\r\n"
		}
	})
	return e
}

func (e *endpoint) announce(version int, nodes ...*testserver.Server) {
	var entries []string
	for _, node := range nodes {
		entries = append(entries, fmt.Sprintf("n%d.invalid|127.0.0.1|%[1]d", node.Port))
	}
	e.list.Store(fmt.Sprintf("%d\n%s\n", version, strings.Join(entries, " ")))
}

func TestDiscoveryPlacesKeysAsTheClientsDo(t *testing.T) {
	t.Parallel()
	nodes := threeOf(t, testserver.Memcached)
	url := startEndpoint(t, nodes...).url
	var byName, byIP []string
	for _, node := range nodes {
		byName, byIP = append(byName, fmt.Sprintf("n%d.invalid:%[1]d", node.Port)), append(byIP, node.Addr)
	}
	for option, owner := range map[string]func([]byte) int{
		"":                     route.NewRing(byName, route.Twemproxy, route.MD5).Owner,
		"?ketama=spymemcached": route.NewRing(byIP, route.Arcus, route.MD5).Owner,
		"?modulo=crc32":        func(key []byte) int { return int(crc32.ChecksumIEEE(key) % 3) },
	} {
		sets, gets := "", make([][]string, len(nodes))
		for i := range 100 {
			key := fmt.Sprint("k", option, i)
			at := owner([]byte(key))
			sets, gets[at] = sets+"set "+key+" 0 0 1\nx\n", append(gets[at], "get "+key)
		}
		loadText(t, url+option, sets).expect(t, 0).expectTotals(t, 0, 100)
		for i, node := range nodes {
			if found := strings.Count(node.Text(gets[i]...), "VALUE"); found != len(gets[i]) {
				t.Errorf("%q: node %d has %d of its %d keys", option, i, found, len(gets[i]))
			}
		}
	}
	result := measure(t, "run", url, "--mix", "get", "--keys", "500", "--requests", "1000")
	if result.Runs[0].Hits != 1000 || result.Targets[0].Nodes != 3 || result.Targets[0].URL != url {
		t.Errorf("%+v on %+v", result.Runs[0].Counts, result.Targets)
	}
}

func TestDiscoveryFollowsMembership(t *testing.T) {
	t.Parallel()
	nodes := threeOf(t, testserver.Memcached)
	e := startEndpoint(t, nodes[0], nodes[1])
	stop := startLoad(t, e.url, "--mix", "set")
	awaitCalls(t, nodes[0], "set")
	e.announce(6, nodes[1], nodes[2])
	awaitCalls(t, nodes[2], "set")
	run := stop()
	if roles := rolesOf(run); run.OK != run.Issued || run.OK != callsOn(nodes, "set") ||
		roles[nodes[0].Addr] != report.Left || roles[nodes[2].Addr] != report.Joined {
		t.Errorf("%+v, roles %v, %v", run.Counts, roles, run.ErrorCauses)
	}
}

func TestDiscoveryOverTLSAndThroughAnAddressMap(t *testing.T) {
	t.Parallel()
	c := testserver.NewCertificates(t, "localhost", "node.invalid")
	node, bystander := testserver.MemcachedTLS(t, c), testserver.Memcached(t)
	pair, err := tls.LoadX509KeyPair(c.ServerCert, c.ServerKey)
	if err != nil {
		t.Fatal(err)
	}
	addr := testserver.Serve(t, func(plain net.Conn) {
		conn, list := tls.Server(plain, &tls.Config{Certificates: []tls.Certificate{pair}}), fmt.Sprintf("1\nnode.invalid|127.0.0.1|%d\n", bystander.Port)
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			fmt.Fprintf(conn, "CONFIG cluster 0 %d\r\n%s\r\nEND\r\n", len(list), list)
		}
	})
	pipegauge(t, fewWrites("memcached+tls+discovery://"+strings.Replace(addr, "127.0.0.1", "localhost", 1),
		"--tls-ca", c.CA, "--tls-cert", c.ClientCert, "--tls-key", c.ClientKey,
		"--address-map", bystander.Addr+"="+strings.TrimPrefix(node.URL, "memcached+tls://"))...).allWritten(t)
	if node.Calls("set") != 100 || bystander.Calls("set") != 0 {
		t.Errorf("the node ran %d writes, and the bystander %d", node.Calls("set"), bystander.Calls("set"))
	}
}

func TestDiscoveryRefusals(t *testing.T) {
	t.Parallel()
	run := func(url string, args ...string) outcome { return pipegauge(t, fewWrites(url, args...)...) }
	run("memcached+discovery://"+testserver.Memcached(t).Addr).expect(t, 1, "no discovery endpoint", "memcached://")
	run("memcached+discovery://"+testserver.Redis(t).Addr).expect(t, 1, "use redis://")
	e := startEndpoint(t)
	run(e.url).expect(t, 1, "at least one node")
	run(e.url+"/name").expect(t, 2, "nothing follows the address")
	run(e.url+"?modulo=java&hash=md5").expect(t, 2, "without ketama and hash")
	e.list.Store("1\nhost|127.0.0.1|port\n")
	run(e.url).expect(t, 1, `"host|127.0.0.1|port"`, "not a number")
}

func TestDiscoveryForAgentsAndWithinTheAllowList(t *testing.T) {
	t.Parallel()
	nodes := threeOf(t, testserver.Memcached)
	url, broker := startEndpoint(t, nodes...).url, testserver.NATS(t)
	allowed := []string{"--allow-target", strings.TrimPrefix(url, "memcached+discovery://")}
	_, service := startService(t, t.TempDir(), allowed...)
	if o := pipegauge(t, fewWrites(url, "--server", service)...); o.status == 0 || !strings.Contains(o.stderr, "--allow-target") || callsOn(nodes, "set") != 0 {
		t.Errorf("the listed nodes escaped the allow list: %s", o.stderr)
	}
	for _, node := range nodes {
		allowed = append(allowed, "--allow-target", node.Addr)
	}
	startAgent(t, command(t, append([]string{"agent", "--nats", broker.URL}, allowed...)...))
	pipegauge(t, fewWrites(url, "--nats", broker.URL, "--agents", "1", "--agent-timeout", "1m")...).allWritten(t)
	if sets := callsOn(nodes, "set"); sets != 100 {
		t.Errorf("the nodes ran %d writes", sets)
	}
}
