package target

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestKetamaAgreesWithNutcracker(t *testing.T) {
	t.Parallel()
	// With 25 nodes, twemproxy's rounding gives each 156 points and not 160.
	servers := make([]*testserver.Server, 25)
	for i := range servers {
		servers[i] = testserver.Memcached(t, "-o", "hashpower=12")
	}
	for _, c := range []struct {
		hash  string
		nodes int
	}{{"md5", 3}, {"fnv1a_64", 4}, {"md5", 25}} {
		pool := servers[:c.nodes]
		d := open(t, "memcached://"+testserver.Addresses(pool...)+"?hash="+c.hash, Options{})
		var sets []string
		gets := map[string][]string{}
		for i := range 2000 {
			key := fmt.Sprintf("%d:%s:%d", i, c.hash, c.nodes)
			sets = append(sets, "set "+key+" 0 0 1", "x")
			gets[owner(d, key, true)] = append(gets[owner(d, key, true)], "get "+key)
		}
		testserver.Nutcracker(t, c.hash, pool...).Text(sets...)
		for _, server := range pool {
			if found := strings.Count(server.Text(gets[server.Addr]...), "VALUE"); found != len(gets[server.Addr]) {
				t.Errorf("%+v: %s has %d of the %d keys that we place there", c, server.Addr, found, len(gets[server.Addr]))
			}
		}
	}
}

// versionServer answers every line as if it were "version".
func versionServer(t *testing.T) string {
	return testserver.Serve(t, func(conn net.Conn) {
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			fmt.Fprint(conn, "VERSION 1\r\n")
		}
	})
}

func TestZooKeeper(t *testing.T) {
	t.Parallel()
	const plainList, replicatedList = "/arcus/cache_list/", "/arcus_repl/cache_list/"
	keeper := testserver.ZooKeeper(t)
	a, b, c := versionServer(t), versionServer(t), versionServer(t)
	url := "arcus+zk://" + testserver.FreeAddr(t) + "," + keeper.Addr + "/"
	// follows waits until keys are placed as on a ring of the names, each standing for an address.
	follows := func(d *Deployment, read bool, names, addresses []string) {
		t.Helper()
		ring := route.NewRing(names, route.Arcus, route.MD5)
		testserver.Eventually(t, fmt.Sprint("keys to go to ", addresses), func() bool {
			for i := range 200 {
				if key := fmt.Sprint(i); owner(d, key, read) != addresses[ring.Owner([]byte(key))] {
					return false
				}
			}
			return true
		})
	}

	keeper.Create(plainList + "shop")
	refused(t, url+"shop", Options{}, "no live node")
	refused(t, url+"other", Options{}, `no service code "other"`)
	keeper.Create(plainList + "shop/" + a + "-host")
	if _, err := tryOpen(t, url+"shop", Options{Allow: allowOnly(keeper.Addr)}); !errors.Is(err, errForbidden) {
		t.Errorf("a listed node escaped Allow: %v", err)
	}
	d := open(t, url+"shop", Options{})
	keeper.Create(plainList + "shop/" + b + "-host")
	follows(d, true, []string{a, b}, []string{a, b})
	keeper.Restart()
	keeper.Create(plainList + "shop/" + c + "-host")
	keeper.Delete(plainList + "shop/" + a + "-host")
	follows(d, true, []string{b, c}, []string{b, c})

	groups := []string{"g0", "g1"}
	for _, child := range []string{"g0^M^" + a, "g0^S^" + b, "g1^M^" + c} {
		keeper.Create(replicatedList + "twin/" + child + "-host")
	}
	d = open(t, url+"twin", Options{ReadFromReplicas: true})
	follows(d, false, groups, []string{a, c})
	follows(d, true, groups, []string{b, c})
	keeper.Delete(replicatedList + "twin/g0^M^" + a + "-host")
	keeper.Delete(replicatedList + "twin/g0^S^" + b + "-host")
	keeper.Create(replicatedList + "twin/g0^M^" + b + "-host")
	follows(d, false, groups, []string{b, c})
}
