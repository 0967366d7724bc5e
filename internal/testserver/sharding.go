package testserver

import (
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-zookeeper/zk"
)

// Nutcracker starts twemproxy in front of servers of one kind, with ketama and the given hash.
func Nutcracker(t testing.TB, hash string, servers ...*Server) *Server {
	t.Helper()
	at, scheme := onTCP(t, loopback), "memcached"
	if servers[0].resp {
		scheme = "redis"
	}
	config := fmt.Sprintf("pool:\n  listen: %s\n  distribution: ketama\n  hash: %s\n  redis: %t\n  servers:\n", at.Addr, hash, servers[0].resp)
	for _, server := range servers {
		config += "   - " + server.Addr + ":1\n"
	}
	return start(t, scheme, Binary(t, "nutcracker"), at, []string{
		"-c", writeFile(t, t.TempDir(), "nutcracker.yml", config), "-a", loopback, "-s", strconv.Itoa(FreePort(t)),
	})
}

// Addresses joins the addresses of servers with commas, as a target lists them.
func Addresses(servers ...*Server) string {
	addresses := make([]string, len(servers))
	for i, server := range servers {
		addresses[i] = server.Addr
	}
	return strings.Join(addresses, ",")
}

// Keeper is a ZooKeeper server.
type Keeper struct {
	*Process
	Addr string
}

// ZooKeeper starts a single ZooKeeper server from Debian's package.
func ZooKeeper(t testing.TB) *Keeper {
	t.Helper()
	const jar = "/usr/share/java/zookeeper.jar"
	if _, err := os.Stat(jar); err != nil {
		Missing(t, "zookeeper")
	}
	at, dir := onTCP(t, loopback), t.TempDir()
	config := writeFile(t, dir, "zoo.cfg", fmt.Sprintf(
		"dataDir=%s\nclientPortAddress=%s\nclientPort=%d\nadmin.enableServer=false\nforceSync=no\npreAllocSize=64\n", dir, at.Host, at.Port))
	return &Keeper{Addr: at.Addr, Process: Start(t, "tcp", at.Addr, Binary(t, "java"),
		"-Xmx64m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData",
		"-cp", jar, "org.apache.zookeeper.server.ZooKeeperServerMain", config)}
}

// Create makes a znode, and those above it.
func (k *Keeper) Create(znode string) {
	k.t.Helper()
	k.do("create "+znode, func(conn *zk.Conn) error {
		at := "/"
		for name := range strings.SplitSeq(znode[1:], "/") {
			at = path.Join(at, name)
			if _, err := conn.Create(at, nil, 0, zk.WorldACL(zk.PermAll)); err != nil && !errors.Is(err, zk.ErrNodeExists) {
				return err
			}
		}
		return nil
	})
}

// Delete removes a znode.
func (k *Keeper) Delete(znode string) {
	k.t.Helper()
	k.do("delete "+znode, func(conn *zk.Conn) error { return conn.Delete(znode, -1) })
}

// do tries until it works, because ZooKeeper listens some time before it serves.
func (k *Keeper) do(what string, change func(*zk.Conn) error) {
	k.t.Helper()
	// The server lengthens this session timeout. Until then it limits the wait for a greeting.
	conn, _, err := zk.Connect([]string{k.Addr}, 200*time.Millisecond, zk.WithLogger(log.New(io.Discard, "", 0)))
	if err != nil {
		k.t.Fatal(err)
	}
	defer conn.Close()
	Eventually(k.t, "ZooKeeper to "+what, func() bool { return change(conn) == nil })
}
