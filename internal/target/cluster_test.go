package target

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func owner(d *Deployment, key string, read bool) string {
	return d.Address(d.Layout().Route([]byte(key), read, 0))
}

func TestRedisCluster(t *testing.T) {
	t.Parallel()
	c := testserver.RedisCluster(t, 3, 1)
	d := open(t, "redis://"+testserver.FreeAddr(t)+","+c.Replicas[1].Addr, Options{})
	reading := open(t, c.Addr, Options{ReadFromReplicas: true})
	if !d.About().Cluster || len(d.Layout().Nodes) != 3 || len(reading.Layout().Nodes) != 6 || len(reading.Sample(t.Context())) != 6 {
		t.Fatalf("%+v has nodes %v, and with replicas %v", d.About(), d.Layout().Nodes, reading.Layout().Nodes)
	}
	for _, key := range []string{"{a}:1", "a{}b", "a{{b}}c", "a{b}{c}", "", "{", "}{x}", "ключ\xff", "pipegauge:123456"} {
		slot := c.Slot(key)
		primary := c.Owner(slot)
		replica := c.Replicas[slices.Index(c.Primaries, primary)]
		if route.Slot([]byte(key)) != slot || owner(d, key, true) != primary.Addr ||
			owner(reading, key, false) != primary.Addr || owner(reading, key, true) != replica.Addr {
			t.Errorf("%q belongs in slot %d on %s, not %d on %s", key, slot, primary.Addr, route.Slot([]byte(key)), owner(d, key, true))
		}
		if err := expect(dial(t, reading, reading.Layout().Route([]byte(key), true, 7), drivers.RESP), "GET", key); err != nil {
			t.Errorf("reading %q from a replica: %v", key, err)
		}
	}
	refused(t, c.URL+"/1", Options{}, "database 1", "cluster mode")

	// The only seed dies, and with it the owner of slot 3300.
	d = open(t, c.URL, Options{})
	c.Primaries[0].Kill()
	d.ExpectFailover()
	testserver.Eventually(t, "the promoted replica to be used", func() bool { return owner(d, "b", false) == c.Replicas[0].Addr })
}

func TestClusterWithoutSlots(t *testing.T) {
	t.Parallel()
	node := testserver.Redis(t, "--cluster-enabled", "yes", "--cluster-port", strconv.Itoa(testserver.FreePort(t)))
	refused(t, node.URL, Options{}, "no slots are assigned")
}

func TestSlotMapAddresses(t *testing.T) {
	t.Parallel()
	node := func(host string) string { return "*3\r\n" + host + "\r\n:7000\r\n+id\r\n" }
	slots := "*4\r\n" +
		"*3\r\n:0\r\n:99\r\n" + node("+::1") +
		"*4\r\n:100\r\n:199\r\n" + node("+cache.test") + node("+bad name") +
		"*3\r\n:200\r\n:299\r\n" + node("$-1") +
		"*3\r\n:400\r\n:16383\r\n" + node("+")
	// Nothing is allowed but the fake, so the announced nodes are never dialled.
	addr := respServer(t, func(string) string { return slots })
	d := open(t, addr, Options{Allow: allowOnly(addr)})
	for slot, want := range map[int]string{99: "[::1]:7000", 100: "cache.test:7000", 200: "127.0.0.1:7000", 300: "[::1]:7000", 16383: "127.0.0.1:7000"} {
		if got := d.Address(d.Layout().shardOf(slot).primary); got != want {
			t.Errorf("slot %d is on %s, want %s", slot, got, want)
		}
	}
}

func TestReplicasThatTheSlotMapOmits(t *testing.T) {
	t.Parallel()
	replies := make(chan string, 2)
	replies <- "*1\r\n*3\r\n:0\r\n:16383\r\n*3\r\n+\r\n:7000\r\n+id\r\n"
	replies <- "*2\r\n+a 127.0.0.1:7001@17001,name slave id\r\n+b 127.0.0.1:7002@17002 slave,fail id\r\n"
	addr := respServer(t, func(command string) string {
		if command == "CLUSTER" {
			return <-replies
		}
		return "+OK\r\n"
	})
	d := open(t, addr, Options{ReadFromReplicas: true, Allow: allowOnly(addr)})
	if got := owner(d, "k", true); got != "127.0.0.1:7001" || len(d.Layout().Nodes) != 2 {
		t.Errorf("reads go to %s of %v", got, d.Layout().Nodes)
	}
}

func TestRedirect(t *testing.T) {
	t.Parallel()
	addr := respServer(t, func(string) string { return "-NOPERM\r\n" })
	d := open(t, addr, Options{Allow: allowOnly(addr)})
	alone := d.Layout()
	for text, want := range map[string]string{
		"ASK 1 ::1:7000":        "[::1]:7000",
		"ASK 1 [::1]:7000":      "[::1]:7000",
		"ASK 1 cache.test:7000": "cache.test:7000",
		"ASK 1 :7000":           "127.0.0.1:7000",
	} {
		if node, err := d.Redirect(0, []byte(text)); err != nil || d.Address(node) != want || d.Layout() != alone {
			t.Errorf("%s: node %d, %v", text, node, err)
		}
	}
	for _, text := range []string{"", "MOVED", "MOVED 16384 a:1", "MOVED -1 a:1", "MOVED 1 a", "MOVED 1 a:0", "MOVED 1 \x1b:1", "GONE 1 a:1"} {
		_, err := d.Redirect(0, []byte(text))
		wantError(t, err, "malformed redirect")
	}

	moved := fmt.Appendf(nil, "MOVED %d :7000", route.Slot([]byte("a")))
	node, _ := d.Redirect(0, moved)
	after := d.Layout()
	if owner(d, "a", false) != "127.0.0.1:7000" || owner(d, "b", false) != addr || !slices.Equal(after.Nodes, []int{0, node}) || alone.Sharded {
		t.Errorf("after %s the nodes are %v", moved, after.Nodes)
	}
	if _, _ = d.Redirect(0, moved); d.Layout() != after {
		t.Error("a redirect that told nothing new changed the layout")
	}

	var err error
	for port := 1; err == nil && port <= 2*maxNodes; port++ {
		_, err = d.Redirect(0, fmt.Appendf(nil, "ASK 1 cache.test:%d", port))
	}
	wantError(t, err, "more than 4096 nodes")
}

func TestRouteDoesNotAllocate(t *testing.T) {
	d := &Deployment{numbers: map[string]int{}}
	members := []family.Member{{Name: "a:1", Primary: "a:1"}, {Name: "b:1", Primary: "b:1", Slots: [][2]int{{1, 9000}}}}
	key := []byte(strings.Repeat("key", 50))
	for _, place := range []func([]family.Member) error{d.PlaceOnRing, d.PlaceInSlots} {
		if err := place(members); err != nil {
			t.Fatal(err)
		}
		if n := testing.AllocsPerRun(100, func() { d.Layout().Route(key, true, 1) }); n != 0 {
			t.Errorf("%v allocations", n)
		}
	}
}
