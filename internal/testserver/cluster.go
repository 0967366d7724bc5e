package testserver

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"testing"
)

const slotCount = 16384

// Cluster is a Redis Cluster.
type Cluster struct {
	Primaries []*Server // as formed, in the order of their slots
	Replicas  []*Server // replica i follows primary i modulo the number of primaries
	Addr      string    // of the first primary
	URL       string    // of the first primary

	t         testing.TB
	announced map[*Server]int // the ports that are not the nodes' own
}

// RedisCluster forms a cluster with the given number of replicas for each primary. The slots are
// split evenly, or by one weight for each primary. A dead node is noticed after two seconds.
func RedisCluster(t testing.TB, primaries, replicas int, weights ...int) *Cluster {
	t.Helper()
	c := &Cluster{t: t, announced: map[*Server]int{}}
	busPorts := map[*Server]int{}
	for i := range primaries * (1 + replicas) {
		bus := FreePort(t)
		node := Redis(t, "--cluster-enabled", "yes", "--cluster-port", strconv.Itoa(bus),
			"--cluster-node-timeout", "2000", "--cluster-replica-validity-factor", "0",
			"--cluster-allow-replica-migration", "no", "--repl-diskless-sync-delay", "0",
			"--repl-ping-replica-period", "1")
		node.Do("CLUSTER", "SET-CONFIG-EPOCH", i+1)
		busPorts[node] = bus
		if i < primaries {
			c.Primaries = append(c.Primaries, node)
		} else {
			c.Replicas = append(c.Replicas, node)
		}
	}
	c.Addr, c.URL = c.Primaries[0].Addr, c.Primaries[0].URL
	c.assignSlots(weights)
	// Introducing every pair is much quicker than waiting for gossip.
	for i, node := range c.Nodes() {
		for _, other := range c.Nodes()[:i] {
			node.Do("CLUSTER", "MEET", other.Host, other.Port, busPorts[other])
		}
	}
	for i, replica := range c.Replicas {
		Eventually(t, "a replica to learn of its primary", func() bool {
			_, err := replica.Try("CLUSTER", "REPLICATE", nodeID(c.Primaries[i%primaries]))
			return err == nil
		})
	}
	for _, node := range c.Nodes() {
		Eventually(t, "the cluster to form", func() bool { return c.formed(node) })
	}
	return c
}

// Nodes returns the primaries and then the replicas.
func (c *Cluster) Nodes() []*Server {
	return append(append([]*Server{}, c.Primaries...), c.Replicas...)
}

func (c *Cluster) assignSlots(weights []int) {
	bounds := []int{0}
	for i := range c.Primaries {
		weight := 1
		if len(weights) > 0 {
			weight = weights[i]
		}
		bounds = append(bounds, bounds[i]+weight)
	}
	total := bounds[len(c.Primaries)]
	for i, node := range c.Primaries {
		if first, end := bounds[i]*slotCount/total, bounds[i+1]*slotCount/total; first < end {
			node.Do("CLUSTER", "ADDSLOTSRANGE", first, end-1)
		}
	}
}

// formed reports whether a node serves and lists every replica. CLUSTER SLOTS leaves out
// a replica until it is known to have received something.
func (c *Cluster) formed(node *Server) bool {
	if !strings.Contains(fmt.Sprint(node.Do("CLUSTER", "INFO")), "cluster_state:ok") {
		return false
	}
	slots := fmt.Sprint(node.Do("CLUSTER", "SLOTS"))
	for _, replica := range c.Replicas {
		if !strings.Contains(slots, nodeID(replica)) {
			return false
		}
	}
	return true
}

func nodeID(node *Server) string { return fmt.Sprint(node.Do("CLUSTER", "MYID")) }

// Announce has a node give clients another port than its own, as in a container, and returns that address.
func (c *Cluster) Announce(node *Server, port int) string {
	c.t.Helper()
	node.Do("CONFIG", "SET", "cluster-announce-port", port)
	c.announced[node] = port
	for _, other := range c.Nodes() {
		Eventually(c.t, "the port to be known", func() bool {
			return strings.Contains(fmt.Sprint(other.Do("CLUSTER", "SLOTS")), fmt.Sprint(" ", port, " ", nodeID(node)))
		})
	}
	return joinPort(node.Host, port)
}

// Slot returns the slot of a key, as Redis works it out.
func (c *Cluster) Slot(key string) int { return int(c.Primaries[0].Int("CLUSTER", "KEYSLOT", key)) }

// Owner returns the primary that serves a slot, in the view of the first node that answers.
func (c *Cluster) Owner(slot int) *Server {
	c.t.Helper()
	byPort := map[int64]*Server{}
	for _, node := range c.Nodes() {
		byPort[int64(cmp.Or(c.announced[node], node.Port))] = node
	}
	for _, node := range c.Nodes() {
		reply, _ := node.Try("CLUSTER", "SLOTS")
		spans, _ := reply.([]any)
		for _, span := range spans {
			if s := span.([]any); s[0].(int64) <= int64(slot) && int64(slot) <= s[1].(int64) {
				return byPort[s[2].([]any)[1].(int64)]
			}
		}
	}
	c.t.Fatalf("no node serves slot %d", slot)
	return nil
}

// Migrate moves the slots first to last, with their keys, to a primary while the cluster serves.
func (c *Cluster) Migrate(first, last int, to *Server) {
	c.t.Helper()
	for slot := first; slot <= last; slot++ {
		c.BeginMigration(slot, to)()
	}
}

// BeginMigration moves a slot's keys and leaves it half handed over, so that its owner answers ASK.
// Calling finish completes the move, after which the old owner answers MOVED.
func (c *Cluster) BeginMigration(slot int, to *Server) (finish func()) {
	c.t.Helper()
	from := c.Owner(slot)
	if from == to {
		return func() {}
	}
	toID := nodeID(to)
	to.Do("CLUSTER", "SETSLOT", slot, "IMPORTING", nodeID(from))
	from.Do("CLUSTER", "SETSLOT", slot, "MIGRATING", toID)
	for {
		keys := from.Do("CLUSTER", "GETKEYSINSLOT", slot, 100).([]any)
		if len(keys) == 0 {
			break
		}
		from.Do(append([]any{"MIGRATE", to.Host, to.Port, "", 0, patience.Milliseconds(), "KEYS"}, keys...)...)
	}
	return func() {
		to.Do("CLUSTER", "SETSLOT", slot, "NODE", toID)
		from.Do("CLUSTER", "SETSLOT", slot, "NODE", toID)
		for _, node := range c.Primaries {
			// This only outruns gossip, so a node that is down or demoted does not matter.
			_, _ = node.Try("CLUSTER", "SETSLOT", slot, "NODE", toID)
		}
	}
}
