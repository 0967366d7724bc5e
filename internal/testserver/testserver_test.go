package testserver

import (
	"bufio"
	"bytes"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"
)

func TestServersCountAndRestart(t *testing.T) {
	for name, start := range map[string]func(testing.TB, ...string) *Server{
		"redis": Redis, "redis-ipv6": RedisIPv6, "redis-unix": RedisUnix,
		"memcached": Memcached, "memcached-ipv6": MemcachedIPv6, "memcached-unix": MemcachedUnix,
		"arcus": Arcus, "arcus-ipv6": ArcusIPv6, "arcus-unix": ArcusUnix,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := start(t)
			server.Freeze()
			server.Thaw()
			server.Text("get a", "get b") // Redis reads these as inline commands
			if calls := server.Calls("get"); calls != 2 {
				t.Errorf("%d gets, want 2", calls)
			}
			server.Restart()
			if calls := server.Calls("get"); calls != 0 {
				t.Errorf("%d gets after a restart", calls)
			}
		})
	}
}

func TestClusterMigratesASlot(t *testing.T) {
	t.Parallel()
	cluster := RedisCluster(t, 3, 1, 80, 15, 5)
	slot := cluster.Slot("b")
	from, to := cluster.Owner(slot), cluster.Primaries[2]
	from.Do("SET", "b", 7)
	redirected := func(how string) {
		if _, err := from.Try("GET", "b"); !strings.HasPrefix(fmt.Sprint(err), how) {
			t.Errorf("the old owner says %v, want %s", err, how)
		}
	}
	finish := cluster.BeginMigration(slot, to)
	redirected("ASK")
	finish()
	redirected("MOVED")
	cluster.Migrate(slot, slot+1, cluster.Primaries[1])
	if got := cluster.Primaries[1].Int("GET", "b"); got != 7 {
		t.Errorf("the new owner has %d, want 7", got)
	}
}

func TestFakesAreNeverEarly(t *testing.T) {
	t.Parallel()
	const connections, depth = 2, 10
	for fake, least := range map[*Fake]time.Duration{
		Paced(t, 5*time.Millisecond):    50 * time.Millisecond,
		Limited(t, 200):                 100 * time.Millisecond,
		Delayed(t, 20*time.Millisecond): 20 * time.Millisecond,
	} {
		began := time.Now()
		var clients sync.WaitGroup
		for range connections {
			conn, err := RESPClient(t, fake.Addr).dial()
			if err != nil {
				t.Fatal(err)
			}
			clients.Go(func() {
				defer conn.Close()
				_, _ = conn.Write(bytes.Repeat(AppendCommand(nil, "GET", "k"), depth))
				in := bufio.NewReader(conn)
				for range depth {
					if reply, err := ReadRESP(in); reply != "1" {
						t.Errorf("got %v, %v", reply, err)
					}
				}
			})
		}
		clients.Wait()
		if took := time.Since(began); took < least || fake.Received() != connections*depth {
			t.Errorf("%d commands took %v, want %d in at least %v", fake.Received(), took, connections*depth, least)
		}
	}
}
