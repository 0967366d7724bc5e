package study

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// refused expects a study to be refused for a cause.
func refused(t *testing.T, scenario, url string, pieces ...string) {
	t.Helper()
	r, err := execute(t.Context(), t, Observer{}, scenario, url)
	if r != nil || !errors.As(err, new(UsageError)) {
		t.Fatalf("%s was not refused: %v", scenario, err)
	}
	wantText(t, err.Error(), pieces...)
}

// realServers runs a test on each kind of server.
func realServers(t *testing.T, test func(t *testing.T, server *testserver.Server)) {
	for name, start := range map[string]func(testing.TB, ...string) *testserver.Server{
		"redis": testserver.Redis, "memcached": testserver.Memcached, "arcus": testserver.Arcus,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start(t))
		})
	}
}

func isRedis(server *testserver.Server) bool { return strings.HasPrefix(server.URL, "redis") }

// store writes an application's value, with a TTL.
func store(server *testserver.Server, key, value string) {
	if isRedis(server) {
		server.Do("SET", key, value, "EX", 5000)
	} else {
		server.Text(fmt.Sprintf("set %s 0 5000 %d", key, len(value)), value)
	}
}

func fetch(server *testserver.Server, key string) string {
	if isRedis(server) {
		return fmt.Sprint(server.Do("GET", key))
	}
	return strings.Split(server.Text("get "+key), "\r\n")[1]
}

func TestOneForeignKeyAmongOursIsSpared(t *testing.T) {
	realServers(t, func(t *testing.T, server *testserver.Server) {
		const keys = "key-prefix: 'app:'; keys: 3000; requests: 200; "
		measured(t, keys+"mix: get=1,incr=1", server.URL)
		for _, value := range []string{`{"name":"Ada"}`, "1234567", "ok", "", "{}"} {
			store(server, "app:2718", value)
			refused(t, keys+"mix: get=1", server.URL, "1 key that pipegauge did not write", `"app:2718"`, "--prefill=false", "--prefill to overwrite")
		}
		for _, load := range []string{"mix: set=1", "mix: delete=1", "mix: touch=1", "mix: append=1", "mix: replace=1",
			"mix: get=1; fill-on-miss: true; prefill: false", "mix: get=1; verify: true", "mix: get=1; prefill: false; cleanup: true",
			"kind: compare", "kind: sweep"} {
			refused(t, keys+load, server.URL, `"app:2718"`)
		}
		refused(t, "key-prefix: 'app:'; keys: 10000; key-length: 8; requests: 1; mix: set=1", server.URL, `"app:2718"`)
		store(server, "app:c0031", "77")
		refused(t, keys+"mix: incr=1; verify: true", server.URL, `"app:c0031"`)

		read := measured(t, keys+"mix: get=1; prefill: false", server.URL)
		if got := fetch(server, "app:2718") + fetch(server, "app:c0031"); got != "{}77" || read.Runs[0].Misses != 0 || read.Prefills[0].Keys != 0 {
			t.Errorf("the keys hold %q after %+v", got, read.Prefills)
		}
		r := measured(t, keys+"mix: get=1; prefill: true", server.URL)
		if p := r.Prefills[0]; len(fetch(server, "app:2718")) != 32 || p.Foreign != 1 || *p.Found != 3000 || warning(&r.Runs[0], foreignKeys) == "" {
			t.Errorf("on purpose: %+v, %v", p, r.Runs[0].Warnings)
		}
		measured(t, keys+"mix: incr=1; overwrite: true; cleanup: true", server.URL)
	})
}

func TestOurOwnKeysAreFilledAgain(t *testing.T) {
	realServers(t, func(t *testing.T, server *testserver.Server) {
		mix := "get=2,set=1,append=1,incr=1,decr=1"
		if !strings.HasPrefix(server.URL, "memcached") {
			mix += ",list-insert=1,list-delete=1,set-insert=1,set-delete=1,map-update=1,btree-upsert=1,btree-incr=1"
		}
		keys := "key-prefix: 'mine:'; keys: 100; elements: 3; requests: 2000; mix: "
		for _, values := range []string{"value-size: 20", "value-size: 6", "value-size: 50; verify: true", "value-size: 300; value-content: compressible", "seed: 9"} {
			measured(t, keys+mix+"; "+values, server.URL)
		}
		measured(t, keys+"get=1; value-size: 2", server.URL)
		r := measured(t, keys+"get=1; value-size: 77", server.URL)
		if p := r.Prefills[0]; len(fetch(server, "mine:42")) != 77 || p.Keys != 100 || p.Bytes != 100*(7+77) || *p.Found != 100 || p.Foreign != 0 {
			t.Errorf("%+v", p)
		}
	})
}

func TestForeignCollectionsAreSpared(t *testing.T) {
	t.Parallel()
	const keys = "key-prefix: 'app:'; keys: 100; requests: 100; "
	t.Run("redis", func(t *testing.T) {
		redis := testserver.Redis(t)
		redis.Do("RPUSH", "app:l07", "first job")
		redis.Do("SADD", "app:s07", 1, "user_2")
		redis.Do("HSET", "app:m07", "name", "Ada Lovelace")
		redis.Do("ZADD", "app:b07", 1, "alice")
		redis.Do("XADD", "app:07", "*", "event", "signed up")
		redis.Do("HSET", "app:H07", "name", "Ada Lovelace")
		for _, mix := range []string{"list-get", "list-delete", "set-exist", "map-update", "btree-get", "set"} {
			refused(t, keys+"mix: "+mix, redis.URL, "07")
			refused(t, keys+"resp: 3; mix: "+mix, redis.URL, "07")
		}
		refused(t, keys+"command: 'HSET {key} name {value}'", redis.URL, "app:H07")
		r := measured(t, keys+"command: 'HGETALL {key}'", redis.URL)
		if redis.Int("DBSIZE") != 6 || redis.Do("HGET", "app:H07", "name") != "Ada Lovelace" || warning(&r.Runs[0], foreignKeys) == "" {
			t.Errorf("%+v, %v", r.Prefills, r.Runs[0].Warnings)
		}
		for range 2 { // the second time, they find their own words
			measured(t, "key-prefix: 'own:'; keys: 10; requests: 200; command: ['SET {key} hello', 'HINCRBY {key} n 1', "+
				"'SISMEMBER {key} alice', 'LPUSH {key}:jobs job{rand:1-9}', 'PFADD {key} {value}', 'XADD {key} * f {value}']", redis.URL)
		}
	})
	t.Run("arcus", func(t *testing.T) {
		arcus := testserver.Arcus(t)
		arcus.Text("lop insert app:l07 0 9 create 0 0 10", "first job", "sop insert app:s07 5 create 0 0 10", "alice",
			"mop insert app:m07 name 12 create 0 0 10", "Ada Lovelace", "bop insert app:07 1 0x01 9 create 0 0 10", "signed up")
		for _, mix := range []string{"list-get", "set-exist", "map-update", "delete"} {
			refused(t, keys+"mix: "+mix, arcus.URL, "07")
		}
	})
}

func TestForeignKeysAreFoundWhereverTheyLie(t *testing.T) {
	t.Parallel()
	const load = "key-prefix: 'a*[p]:'; keys: 1000; requests: 10; mix: set=1"
	t.Run("cluster", func(t *testing.T) {
		t.Parallel()
		c := testserver.RedisCluster(t, 3, 0)
		slot := c.Slot("a*[p]:123")
		owner := c.Owner(slot)
		store(owner, "a*[p]:123", "a real value")
		refused(t, load, c.Primaries[0].URL, "a*[p]:123")
		for _, to := range c.Primaries {
			if to != owner {
				c.BeginMigration(slot, to)
				break
			}
		}
		refused(t, load, c.Primaries[0].URL, "a*[p]:123")
	})
	t.Run("behind a proxy", func(t *testing.T) {
		t.Parallel()
		for _, server := range []*testserver.Server{testserver.Redis(t), testserver.Memcached(t)} {
			store(server, "pipegauge:123", "a real value")
			refused(t, "keys: 1000; requests: 10", testserver.Nutcracker(t, "md5", server).URL, "pipegauge:123")
		}
	})
	t.Run("in a huge key space", func(t *testing.T) {
		realServers(t, func(t *testing.T, server *testserver.Server) {
			store(server, "app:123456789", "a real value")
			refused(t, "key-prefix: 'app:'; keys: 1G; requests: 10; mix: set=1", server.URL, "app:123456789")
		})
	})
	t.Run("for a user with few rights", func(t *testing.T) {
		t.Parallel()
		redis := testserver.Redis(t)
		redis.Do("ACL", "SETUSER", "few", "on", ">pw", "~*", "+get", "+set", "+ping")
		redis.Do("ACL", "SETUSER", "blind", "on", ">pw", "~*", "+set", "+ping")
		store(redis, "a*[p]:123", "a real value")
		refused(t, load, "redis://few:pw@"+redis.Addr, "a*[p]:123")
		refused(t, load, "redis://blind:pw@"+redis.Addr, "cannot check", "NOPERM", "--overwrite")
	})
	t.Run("over the binary protocol", func(t *testing.T) {
		t.Parallel()
		memcached := testserver.Memcached(t, "-B", "binary")
		measured(t, "key-prefix: 'a*[p]:'; keys: 1000; requests: 10; mix: get=1", memcached.URL)
		measured(t, load, memcached.URL)
		const set, quit = "\x80\x01\x00\x09\x08\x00\x00\x00\x00\x00\x00\x1d", "\x80\x07"
		memcached.Exchange([]byte(set + strings.Repeat("\x00", 20) + "a*[p]:123a real value" + quit + strings.Repeat("\x00", 22)))
		refused(t, load, memcached.URL, "a*[p]:123")
	})
}

func TestForeignKeysAreNotRestoredWithFiller(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	store(redis, "app:1", "a real value")
	r := measured(t, "kind: sweep; depths: [1, 2]; key-prefix: 'app:'; key-range: 1..2; requests: 20; mix: append=1; overwrite: true", redis.URL)
	wantText(t, fetch(redis, "app:1"), "a real value")
	wantText(t, strings.Join(r.Notes, " "), "cannot be put back")
}

func TestCleanupSparesWhatAppearedDuringTheRun(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	write := Observer{Progress: func(p Progress) {
		if p.Phase == "measure" {
			store(redis, "app:5", "a real value")
		}
	}}
	_, err := execute(t.Context(), t, write, "key-prefix: 'app:'; keys: 10; requests: 10; mix: get=1; prefill: false; cleanup: true", redis.URL)
	if err == nil || fetch(redis, "app:5") != "a real value" {
		t.Errorf("the cleanup said %v", err)
	}
}

func TestTheReplaysPrefillSparesForeignKeys(t *testing.T) {
	t.Parallel()
	redis, path := testserver.Redis(t), filepath.Join(t.TempDir(), "trace.csv")
	lines := "0,a,1,100,1,get,0\n0,b,1,3,1,get,0\n0,c,1,0,1,get,0\n0,c,1,50,1,set,0\n0,a,1,0,1,delete,0\n"
	if err := os.WriteFile(path, []byte(lines), 0o600); err != nil {
		t.Fatal(err)
	}
	load := "prefill: true; connections: 1; trace: " + path
	for _, run := range measured(t, load+"; repeat: 3", redis.URL).Runs {
		if run.Hits != 2 || run.Misses != 1 {
			t.Errorf("repeat %d: %+v", run.Repeat, run.Counts)
		}
	}
	measured(t, load, redis.URL)
	store(redis, "a", "a real value")
	refused(t, load, redis.URL, `"a"`, "--overwrite")
	measured(t, load+"; overwrite: true", redis.URL)
}

func TestARCUSSaysItsOwnLimits(t *testing.T) {
	t.Parallel()
	arcus := testserver.Arcus(t, "-e", "max_set_size=10000;max_list_size=60000;max_element_bytes=20000")
	const load = "keys: 1; requests: 10; "
	refused(t, load+"mix: set-exist; elements: 30000", arcus.URL, "at most 10000", "max_set_size")
	refused(t, load+"mix: list-get; value-size: 19999", arcus.URL, "at most 19998")
	for _, fits := range []string{"mix: set-exist; elements: 10000", "mix: list-get; elements: 50001; value-size: 8", "mix: map-get; value-size: 19998"} {
		if run := measured(t, load+fits, arcus.URL).Runs[0]; run.Misses > 0 || warning(&run, prefillIncomplete) != "" {
			t.Errorf("%s: %+v, %v", fits, run.Counts, run.Warnings)
		}
	}
}

func TestTheSameLineRunsAgain(t *testing.T) {
	realServers(t, func(t *testing.T, server *testserver.Server) {
		loads := []string{"mix: append=1,get=1; value-size: 1", "mix: append=1,set=1; value-size: 3", "mix: append=1,get=1; value-size: 1-10"}
		if isRedis(server) {
			loads = append(loads, "command: SETRANGE {key} 5 hello", "command: SETRANGE {key} 3 {value}", "mix: get=1; command: SETRANGE {key} 2 hi",
				"command: ['SET {key} hello', 'APPEND {key} world']", "mix: get=1; command: SET {key} hello",
				`command: EVAL "return redis.call('SET',KEYS[1],ARGV[1]..'-done')" 1 {key} job`)
		} else {
			loads = append(loads, "mix: prepend=1,append=1; value-size: 2", "command: prepend {key} 0 0 hi", "mix: get=1; command: set {key} 5 0 {value}")
		}
		for i, load := range loads {
			load = fmt.Sprintf("key-prefix: 'app%d:'; keys: 100; requests: 1000; %s", i, load)
			measured(t, load, server.URL)
			if r := measured(t, load, server.URL); r.Prefills[0].Foreign != 0 {
				t.Errorf("%s: %+v", load, r.Prefills)
			}
			for _, value := range []string{"hello there", "alice", "4711005", "\x00\x00\x00\x00\x00\x00"} {
				store(server, fmt.Sprintf("app%d:42", i), value)
				refused(t, load, server.URL, "1 key that", "add --overwrite")
			}
		}
	})
}

func TestNumbersUnderAnApplicationsNamesAreSpared(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	redis.Do("SET", "user:5", 4711)
	redis.Do("HSET", "cart:5", "n", 4711)
	for _, load := range []string{"key-range: 1..9; mix: incr=1", "key-range: 1..9; command: DECRBY {key} 2", "keys: 10; command: SET {key} {rand}",
		"command: INCR user:{rand:1-9}"} {
		refused(t, "key-prefix: 'user:'; requests: 100; "+load, redis.URL, `"user:5"`, "--overwrite")
	}
	refused(t, "key-prefix: 'cart:'; requests: 100; key-range: 1..9; command: HINCRBY {key} n 1", redis.URL, `"cart:5"`)
}

func TestAServerThatStallsAtFirstIsStillChecked(t *testing.T) {
	t.Parallel()
	for _, server := range []*testserver.Server{testserver.Redis(t), testserver.Memcached(t)} {
		store(server, "pipegauge:5", "a real value")
		server.Freeze()
		time.AfterFunc(time.Second, server.Thaw)
		refused(t, "keys: 10; requests: 100; timeout: 1m", server.URL, "pipegauge:5")
	}
}
