package study

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// listed is a list of a scenario. Its semicolons are escaped, since planOf parts settings by them.
func listed(key string, items ...string) string {
	for i, item := range items {
		items[i] = strings.ReplaceAll(fmt.Sprintf("%q", item), ";", `\x3b`)
	}
	return fmt.Sprintf("; %s: [%s]", key, strings.Join(items, ", "))
}

// wantAllFound holds that every lookup hit, and that nothing failed or was doubted for its data.
func wantAllFound(t *testing.T, r *report.Result, lookups int) {
	t.Helper()
	run := &r.Runs[len(r.Runs)-1]
	for _, row := range run.Operations {
		if row.Misses > 0 || row.Failed() > 0 {
			t.Errorf("%s: %v; %v", row.Name, row.Statuses, run.ErrorCauses)
		}
		if row.Hits > 0 {
			lookups--
		}
	}
	if doubt := warning(run, "low-hit-ratio") + warning(run, "foreign-keys") + warning(run, "prefill-incomplete"); lookups != 0 || doubt != "" {
		t.Errorf("%d rows too few had hits. %s", lookups, doubt)
	}
}

var redisReads = []string{
	"GET {key}", "STRLEN u:{key}", "MGET {key} {key}", "GET {key:counter}", "BITCOUNT {key}", "PFCOUNT {key}",
	"LRANGE {key} 0 -1", "LINDEX {key} 19", "LPOS {key} needle", "SMEMBERS {key}", "SISMEMBER {key} m{rand:1-9}", "SINTER {key} {key}",
	"HGETALL {key}", "HMGET {key} name f{rand:1-5}", "HSCAN {key} 0", "HEXISTS {key} name",
	"ZRANGEBYSCORE {key} 500 600", "ZSCORE {key} player{rand:1-9}", "ZRANK {key} player1", "ZCARD {key}",
	"GEOSEARCH {key} FROMLONLAT 15 37 BYRADIUS 5 km", "XRANGE {key} - +", "XREAD COUNT 1 STREAMS {key} 0", "TTL {key:hash}", "TYPE {key:set}",
	"MULTI; LLEN {key}; SCARD {key}; EXEC",
}

func TestOwnReadsFindTheirDataOrAreMisses(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"", "; resp: 3"} {
		server := testserver.Redis(t)
		scenario := "requests: 2000; keys: 20; elements: 20" + protocol + listed("command", slices.Clone(redisReads)...)
		empty := &measured(t, scenario+"; prefill: false", server.URL).Runs[0]
		if empty.Hits > 0 || server.Stat("keyspace_hits") > 0 || warning(empty, "low-hit-ratio") == "" {
			t.Errorf("on an empty server: %+v, %+v", empty.Counts, empty.Warnings)
		}
		for _, row := range empty.Operations {
			if row.Statuses["miss"] != row.Issued {
				t.Errorf("%s on an empty server: %v", row.Name, row.Statuses)
			}
		}
		for range 2 { // the second run finds the data of the first
			wantAllFound(t, measured(t, scenario, server.URL), len(redisReads))
		}
		for command, key := range map[string]string{"LLEN": "L07", "SCARD": "S07", "HLEN": "H07", "ZCARD": "Z07", "XLEN": "X07"} {
			if n := server.Int(command, "pipegauge:"+key); n != 20 {
				t.Errorf("%s %s is %d", command, key, n)
			}
		}
		if measured(t, scenario+"; cleanup: true", server.URL); server.Int("DBSIZE") > 0 {
			t.Errorf("the cleanup left %v", server.Do("KEYS", "*"))
		}
	}
}

func TestMissesThatOtherRowsOrAScriptHide(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	r := measured(t, "requests: 2000; keys: 20; mix: get=9"+listed("command", "HLEN theirs:{rand:1-9}"), server.URL)
	wantText(t, warning(&r.Runs[0], "low-hit-ratio"), "replies to HLEN were empty")
	r = measured(t, "duration: 400ms; warmup: 0s; rate: 2000"+listed("command", `EVAL "return redis.call('HLEN', 'theirs')" 0`), server.URL)
	wantText(t, warning(&r.Runs[0], "low-hit-ratio"), "the server counted 0 hits")
}

func TestSetupOnACluster(t *testing.T) {
	t.Parallel()
	cluster := testserver.RedisCluster(t, 2, 0)
	const script, sha = "return 1", "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"
	scenario := "requests: 300; keys: 30; elements: 500" +
		listed("setup", `SCRIPT LOAD "`+script+`"`, "XGROUP CREATE {key} g 0", "INCR runs", "XGROUP CREATE jobs g $ MKSTREAM") +
		listed("command", "EVALSHA "+sha+" 1 {key}", "XREADGROUP GROUP g c COUNT 1 STREAMS {key} >")
	for runs := int64(1); runs <= 2; runs++ {
		r := measured(t, scenario, cluster.Primaries[0].URL)
		wantAllFound(t, r, 1)
		if got := cluster.Owner(cluster.Slot("runs")).Int("GET", "runs"); got != runs || r.Runs[0].Issued != 300 {
			t.Errorf("run %d: the counter is %d, and %d commands were measured", runs, got, r.Runs[0].Issued)
		}
		if noted := strings.Contains(strings.Join(r.Notes, " "), "there already"); noted != (runs == 2) {
			t.Errorf("run %d: %q", runs, r.Notes)
		}
	}
	for setup, want := range map[string]string{"NOSUCH": "unknown command", "LSET {key} 99999 a": "no such key", "gat 1 {key}": "Redis has no gat"} {
		r, err := execute(t.Context(), t, Observer{}, "requests: 10; keys: 5; mix: set=1"+listed("setup", setup), cluster.Primaries[0].URL)
		if err == nil || r != nil && len(r.Runs) > 0 {
			t.Fatalf("%s: measured in spite of it", setup)
		}
		wantText(t, err.Error(), "setup", want)
	}
}

func TestSetupFollowsEachRefill(t *testing.T) {
	t.Parallel()
	server := testserver.Redis(t)
	r := measured(t, "kind: sweep; depths: [1, 8]; requests: 150; warmup: 0s; repeat: 1; keys: 1; elements: 200"+
		listed("setup", "INCR runs", "XGROUP CREATE {key} g 0")+listed("command", "XREADGROUP GROUP g c COUNT 1 STREAMS {key} >"), server.URL)
	wantAllFound(t, r, 1)
	if runs := server.Int("GET", "runs"); runs != 1 || len(r.Runs) < 2 {
		t.Errorf("%d points, and the counter is %d", len(r.Runs), runs)
	}
}

func TestAReplaySetsUpAndReadsFromReplicas(t *testing.T) {
	t.Parallel()
	cluster := testserver.RedisCluster(t, 1, 1)
	const sha = "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"
	path := filepath.Join(t.TempDir(), "commands.txt")
	if err := os.WriteFile(path, []byte(strings.Repeat("HSET h a 1\nhgetall h\nEVALSHA_RO "+sha+" 1 h\n", 20)), 0o600); err != nil {
		t.Fatal(err)
	}
	r := measured(t, "read-from: replicas; trace: "+path+listed("setup", `SCRIPT LOAD "return 1"`), cluster.Primaries[0].URL)
	replica := cluster.Replicas[0]
	if run := &r.Runs[0]; run.OK != 60 || run.Traffic.Moved > 0 || replica.Calls("hgetall") != 20 || replica.Calls("evalsha_ro") != 20 {
		t.Errorf("%+v, %+v; the replica served %d HGETALL", run.Counts, run.ErrorCauses, replica.Calls("hgetall"))
	}
	r = measured(t, "read-from: replicas; requests: 20"+listed("command", `EVAL "return 1" 1 {key}`), cluster.Primaries[0].URL)
	wantText(t, warning(&r.Runs[0], "idle-replicas"), "EVAL_RO")
}

// Redis flags each command as one that reads or writes, and a replica serves only the first kind.
func TestReadOnlyAgreesWithRedis(t *testing.T) {
	t.Parallel()
	for _, entry := range testserver.Redis(t).Do("COMMAND").([]any) {
		fields := entry.([]any)
		name, flags, firstKey := fields[0].(string), fields[2].([]any), fields[3].(int64)
		op := workload.Op{Kind: workload.Command, Data: &workload.Data{Keys: [][]byte{{'k'}}, Commands: [][][]byte{{[]byte(name), {'k'}}}}}
		hasKeys := firstKey > 0 || slices.Contains(flags, any("movablekeys"))
		reads := slices.Contains(flags, any("readonly")) || strings.HasSuffix(name, "_ro")
		if hasKeys && op.ReadOnly() != reads {
			t.Errorf("%s has the flags %v", name, flags)
		}
	}
}

func TestAKeyRangeReadsExistingData(t *testing.T) {
	t.Parallel()
	redis, memcached := testserver.Redis(t), testserver.Memcached(t)
	for i := 95; i <= 105; i++ {
		redis.Do("HSET", fmt.Sprint("user:", i), "name", "Ann")
		redis.Do("SET", fmt.Sprintf("key:%012d", i), "xxx")
		memcached.Text(fmt.Sprintf("set memtier-%d 0 0 3", i), "xxx")
	}
	const common = "requests: 200; cleanup: true; key-range: 95..105; key-prefix: "
	changes := redis.Stat("rdb_changes_since_last_save")
	wantAllFound(t, measured(t, common+`"user:"`+listed("command", "HGET {key} name"), redis.URL), 1)
	wantAllFound(t, measured(t, common+`"key:"; key-length: 16`, redis.URL), 1)
	wantAllFound(t, measured(t, common+"memtier-; mix: get=1,mget=1", memcached.URL), 2)
	if _, err := execute(t.Context(), t, Observer{}, common+"memtier-; mix: set=1", memcached.URL); err == nil {
		t.Error("a mix that writes was let onto the keys")
	}
	if redis.Stat("rdb_changes_since_last_save") != changes || memcached.Stat("cmd_set") != 11 || memcached.Stat("curr_items") != 11 {
		t.Error("the data was changed")
	}
}

func TestOwnCommandsOnMemcached(t *testing.T) {
	t.Parallel()
	for _, driver := range []string{"text-pipeline", "meta-quiet", "unpipelined"} {
		server := testserver.Memcached(t)
		r := measured(t, "requests: 1500; keys: 20; mix: get=1,set=1; driver: "+driver+listed("command",
			"gat 600 {key} {key}", "gets {key}", "mg {key} v t f", "mg {key} s", "me {key}", "ms {key} {value} T600 c",
			"set {key} 0 0 100; touch {key} 600", "incr {key} 2", "ma {key} v D3", "mn", "version", "stats"), server.URL)
		wantAllFound(t, r, 6)
		rows := map[string]int64{}
		for _, row := range r.Runs[0].Operations {
			rows[row.Name] = row.OK
		}
		if got, want := server.Stat("cmd_touch"), 2*rows["GAT"]+rows["TOUCH"]; got != want || server.Stat("incr_hits") != rows["INCR"]+rows["MA"] {
			t.Errorf("%s: %d touches, want %d; %d increments; %v", driver, got, want, server.Stat("incr_hits"), rows)
		}
		r = measured(t, "requests: 50; prefill: false; key-prefix: none; driver: "+driver+listed("command", "mg {key} v", "gat 1 {key}"), server.URL)
		if run := &r.Runs[0]; run.Misses != 50 || run.OK != 50 {
			t.Errorf("%s: %+v", driver, run.Counts)
		}
	}
}

func TestOwnCommandsOnARing(t *testing.T) {
	t.Parallel()
	ring := "memcached://" + testserver.Addresses(testserver.Memcached(t), testserver.Memcached(t))
	wantAllFound(t, measured(t, "requests: 400; keys: 50"+listed("command", "gat 60 {key}; incr {key} 1", "mg u:{key} v"), ring), 2)
	_, err := execute(t.Context(), t, Observer{}, "requests: 10"+listed("command", "get {key} {key}"), ring)
	wantText(t, fmt.Sprint(err), "different nodes")
}

func TestOwnCommandsOnArcus(t *testing.T) {
	t.Parallel()
	server := testserver.Arcus(t)
	reads := []string{
		"mget {key} {key}", "gets {key}", "getattr {key:list}", "lop get {key} 0..4", "sop get {key} 3", "sop exist {key} m{rand:1-5}",
		"mop get {key} name age", "mop get {key}", "bop get {key} 100..200 3", "bop count {key} 100..200", "bop position {key} 105 asc",
		"bop gbp {key} desc 0..2", "bop pwg {key} 105 asc 2", "bop mget {key} {key} 100..200 3", "bop smget {key} {key} {key} 100..200 5 duplicate",
	}
	writes := []string{
		"lop insert {key} 0 {value}; lop delete {key} -1", "bop upsert {key} 110 0x01 {value}", "bop incr {key} 7 1",
		"mop update {key} name {value}", "setattr {key:set} maxcount=500",
	}
	scenario := "requests: 2000; keys: 20; elements: 20"
	r := measured(t, scenario+"; prefill: false"+listed("command", slices.Clone(reads)...), server.URL)
	if run := &r.Runs[0]; run.Hits > 0 || run.Failed() > 0 || run.Misses < 2000 {
		t.Errorf("on an empty server: %+v, %+v", run.Counts, run.ErrorCauses)
	}
	for range 2 {
		r = measured(t, scenario+listed("command", slices.Concat(reads, writes)...), server.URL)
		wantAllFound(t, r, len(reads))
	}
	if r.Runs[0].Traffic.Piped == 0 {
		t.Error("nothing was piped")
	}
	wantText(t, server.Text("getattr pipegauge:L07 count", "getattr pipegauge:Z07 count"), "count=20\r\nEND\r\nATTR count=20")
}
