package target

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestAddressMap(t *testing.T) {
	var m AddressMap
	for _, text := range []string{"Node.test=127.0.0.1", "node.test:2=localhost:9", "[::2]=::1", "b.test:1=[::1]", "c.test=d.test:5"} {
		if err := m.Add(text); err != nil {
			t.Fatalf("%s: %v", text, err)
		}
	}
	for announced, want := range map[string]string{
		"NODE.test:1": "127.0.0.1:1", "node.test:2": "localhost:9", "[::2]:3": "[::1]:3", "b.test:1": "[::1]:1", "b.test:2": "b.test:2", "c.test:1": "d.test:5",
	} {
		if got := m.apply(announced); got != want {
			t.Errorf("%s is dialled as %s, want %s", announced, got, want)
		}
	}
	for text, want := range map[string]string{"a:1": "FROM=TO", "=a": "before the =", "a=b:0": "after the =", "a=redis://b": "after the =", "node.test=x": "already"} {
		wantError(t, m.Add(text), want)
	}
}

// slotMap answers for three nodes on one port, each of which announces the same endpoint.
func slotMap(endpoint string, withIP bool) func(string) string {
	reply := "*3\r\n"
	for i := range 3 {
		fields := "*0\r\n"
		if withIP {
			fields = fmt.Sprintf("*2\r\n+ip\r\n+127.0.0.%d\r\n", i+2)
		}
		reply += fmt.Sprintf("*3\r\n:%d\r\n:%d\r\n*4\r\n%s\r\n:7000\r\n+id%d\r\n%s", i*100, i*100+99, endpoint, i, fields)
	}
	return func(string) string { return reply }
}

func TestNodesThatAnnounceNoHost(t *testing.T) {
	t.Parallel()
	// Nothing is allowed but the fake, so the announced nodes are never dialled.
	for _, endpoint := range []string{"?", "0.0.0.0", ""} {
		addr := respServer(t, slotMap("+"+endpoint, true))
		d := open(t, addr, Options{Allow: allowOnly(addr)})
		node, err := d.Redirect(0, []byte("MOVED 250 "+endpoint+":7000"))
		if err != nil || d.Address(node) != "127.0.0.4:7000" || len(d.Layout().Nodes) != 3 {
			t.Errorf("%q: %d nodes, and a redirect to %s: %v", endpoint, len(d.Layout().Nodes), d.Address(node), err)
		}
		refused(t, addr, Options{Allow: allowOnly(addr), AddressMap: AddressMap{"127.0.0.2": "127.0.0.3"}}, "leads both")

		addr = respServer(t, slotMap("+"+endpoint, false))
		refused(t, addr, Options{Allow: allowOnly(addr)}, "announce the same address", "cluster-announce-ip")
	}
}

func TestSeedsOfOtherKinds(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 2, 0)
	loading := respServer(t, func(command string) string {
		if command == "INFO" {
			return "$17\r\ncluster_enabled:1\r\n"
		}
		return "-LOADING Redis is loading the dataset in memory\r\n"
	})
	if d := open(t, "redis://"+loading+","+c.Addr, Options{}); len(d.Layout().Nodes) != 2 {
		t.Errorf("the nodes are %v", d.Layout().Nodes)
	}

	socket := filepath.Join(t.TempDir(), "s")
	node := testserver.Redis(t, "--cluster-enabled", "yes", "--cluster-port", strconv.Itoa(testserver.FreePort(t)), "--unixsocket", socket)
	node.Do("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
	d := open(t, "redis+unix://"+socket, Options{})
	if err := expect(dial(t, d, 0, drivers.RESP), "PING"); err != nil || !strings.HasSuffix(d.Address(0), fmt.Sprint(":", node.Port)) {
		t.Errorf("%s: %v", d.Address(0), err)
	}
}

func TestAllowSeesMappedAddressesAndSentinels(t *testing.T) {
	t.Parallel()
	primary, forbidden := testserver.Redis(t), testserver.Redis(t)
	sentinel := testserver.Sentinel(t, primary, 1)
	both := allowOnly(sentinel.Addr, primary.Addr)
	accepted := forbidden.Stat("total_connections_received")
	refused(t, sentinel.URL, Options{Allow: allowOnly(primary.Addr)}, errForbidden.Error())
	refused(t, sentinel.URL, Options{Allow: allowOnly(sentinel.Addr)}, errForbidden.Error())
	refused(t, sentinel.URL, Options{Allow: both, AddressMap: AddressMap{primary.Addr: forbidden.Addr}}, errForbidden.Error())
	reader := Target{Server: drivers.Redis, Addresses: []string{forbidden.Addr}}
	refused(t, primary.URL, Options{Allow: both, ReadTargets: []Target{reader}}, errForbidden.Error())
	if forbidden.Stat("total_connections_received") != accepted+1 {
		t.Error("a forbidden address was connected to")
	}
	if d := open(t, sentinel.URL+"?db=2", Options{Allow: both}); d.URL() != sentinel.URL+"/2" || d.Address(d.Owner("k")) != primary.Addr {
		t.Errorf("%s leads to %s", d.URL(), d.Address(d.Owner("k")))
	}
}
