package e2e_test

import (
	"bytes"
	"fmt"
	"math"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

// onEachCache runs a test on fresh real servers of the named families.
func onEachCache(t *testing.T, families string, test func(t *testing.T, family string, s *testserver.Server)) {
	t.Helper()
	starters := map[string]func(testing.TB, ...string) *testserver.Server{
		"redis": testserver.Redis, "memcached": testserver.Memcached, "arcus": testserver.Arcus,
	}
	for family := range strings.FieldsSeq(families) {
		t.Run(family, func(t *testing.T) {
			t.Parallel()
			test(t, family, starters[family](t))
		})
	}
}

// runWorkload runs the flags, and then the arguments that have spaces in them, without errors.
func runWorkload(t *testing.T, url, flags string, more ...string) report.Run {
	t.Helper()
	args := append(strings.Fields("run "+url+" --connections 4 --depth 32 --timeout 30s "+flags), more...)
	run := measure(t, args...).Runs[0]
	if run.OK != run.Issued || run.OK == 0 {
		t.Fatalf("%+v, %+v", run.Counts, run.ErrorCauses)
	}
	return run
}

func expectNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.4g, want %.4g ± %.2g", what, got, want, tolerance)
	}
}

func TestWorkloadHitRatio(t *testing.T) {
	t.Parallel()
	onEachCache(t, "redis memcached arcus", func(t *testing.T, family string, s *testserver.Server) {
		run := runWorkload(t, s.URL, "--requests 10k --keys 500 --mix get=8,mget=1,set=1 --key-dist zipf:1.3 --hit-ratio 0.8 --fill-on-miss")
		counter := "get_"
		if family == "redis" {
			counter = "keyspace_"
		}
		hits, misses := s.Stat(counter+"hits"), s.Stat(counter+"misses")
		if hits != run.Hits || misses != run.Misses {
			t.Errorf("the server counts %d hits and %d misses, the result %d and %d", hits, misses, run.Hits, run.Misses)
		}
		expectNear(t, "the hit ratio", float64(hits)/float64(hits+misses), 0.8, 0.01)
	})
}

func TestWorkloadShares(t *testing.T) {
	t.Parallel()
	onEachCache(t, "redis memcached arcus", func(t *testing.T, family string, s *testserver.Server) {
		// Few keys, because memcached does not count an increment that creates its counter.
		runWorkload(t, s.URL, "--requests 40k --keys 20 --mix get=36,set=31,incr=30,delete=3 --prefill=false")
		remove := "delete"
		if family == "redis" {
			remove = "del"
		}
		for command, want := range map[string]float64{"get": 0.36, "set": 0.31, "incr": 0.30, remove: 0.03} {
			expectNear(t, "the share of "+command, float64(s.Calls(command))/40_000, want, 0.01)
		}
	})
}

func TestWorkloadCollectionsStaySteady(t *testing.T) {
	t.Parallel()
	count := regexp.MustCompile(`ATTR count=(\d+)`)
	onEachCache(t, "redis arcus", func(t *testing.T, family string, s *testserver.Server) {
		size := func(command, key string) float64 {
			if family == "redis" {
				return float64(s.Int(command, key))
			}
			n, _ := strconv.Atoi(count.FindStringSubmatch(s.Text("getattr " + key + " count"))[1])
			return float64(n)
		}
		for _, deletes := range []int{0, 1, 3} {
			mix := strings.ReplaceAll("list-insert=1,set-insert=1,map-insert=1,btree-insert=1,map-update=1,btree-incr=1,"+
				"list-delete=D,set-delete=D,map-delete=D,btree-delete=D", "D", strconv.Itoa(deletes))
			run := runWorkload(t, s.URL, "--requests 30k --keys 10 --elements 50 --prefill --value-size 8..40 --mix "+mix)
			for _, row := range run.Operations {
				if refused := row.Statuses["overflowed"]; refused > 0 {
					t.Errorf("%s overflowed %d times with %d deletes an insert", row.Name, refused, deletes)
				}
			}
			for mark, command := range map[string]string{"l": "LLEN", "s": "SCARD", "m": "HLEN", "b": "ZCARD", "n": "ZCARD"} {
				var sum float64
				for key := range 10 {
					sum += size(command, fmt.Sprint("pipegauge:", mark, key))
				}
				// Lists that are this few can be owed a quarter of their elements.
				expectNear(t, fmt.Sprintf("the size of %q with %d deletes an insert", mark, deletes), sum/10, 50, 13)
			}
		}
	})
}

func TestWorkloadTemplatesAndCleanup(t *testing.T) {
	t.Parallel()
	s := testserver.Redis(t)
	s.Do("SET", "pipegauge:theirs", "1")
	sha := s.Do("SCRIPT", "LOAD", "return redis.call('PFADD', KEYS[1], ARGV[1])")
	run := runWorkload(t, s.URL, "--requests 5k --keys 50 --mix get=1,set-insert=1 --elements 5 --cleanup",
		"--command", "2: HSET {key} f{rand:1-9} {value}", "--command", "XADD {{key}}:log MAXLEN 5 * n __rand_int__",
		"--command", fmt.Sprint("EVALSHA ", sha, " 1 __key__ __data__"), "--command", "MULTI; INCR {key}; EXPIRE {key} 60; EXEC")
	for _, row := range run.Operations {
		if name := strings.ToLower(row.Name); name != row.Name && s.Calls(name) != row.Issued {
			t.Errorf("Redis ran %d of %s, the result has %d", s.Calls(name), row.Name, row.Issued)
		}
	}
	if keys := s.Do("KEYS", "*"); len(run.Operations) != 6 || fmt.Sprint(keys) != "[pipegauge:theirs]" {
		t.Errorf("%d rows; cleanup left %v", len(run.Operations), keys)
	}
	pipegauge(t, "run", s.URL, "--command", "SUBSCRIBE news").expect(t, 2, "SUBSCRIBE")
}

// tamper starts a proxy for s and returns its URL. The proxy offers each piece of the requests, or
// else of the replies, to change, until that has reported true once.
func tamper(t *testing.T, s *testserver.Server, requests bool, change func(piece []byte) bool) string {
	t.Helper()
	var done atomic.Bool
	var changing sync.Mutex // the probes have connections of their own
	relay := func(to, from net.Conn, offer bool) {
		defer to.Close()
		for buf := make([]byte, 64<<10); ; {
			if offer && !done.Load() {
				time.Sleep(time.Millisecond) // lets a batch gather
			}
			n, err := from.Read(buf)
			changing.Lock()
			if offer && !done.Load() && change(buf[:n]) {
				done.Store(true)
			}
			changing.Unlock()
			if _, failed := to.Write(buf[:n]); err != nil || failed != nil {
				return
			}
		}
	}
	addr := testserver.Serve(t, func(client net.Conn) {
		server, err := net.Dial("tcp", s.Addr)
		if err != nil {
			t.Error(err)
			return
		}
		go relay(server, client, requests)
		relay(client, server, !requests)
	})
	return strings.Replace(s.URL, s.Addr, addr, 1)
}

// verification runs with --verify on one connection, and checks the exit status against the verdict.
func verification(t *testing.T, url, flags string) *report.Verification {
	t.Helper()
	out := pipegauge(t, strings.Fields("run "+url+" --verify --connections 1 --depth 32 --timeout 30s --format json "+flags)...)
	v := out.result(t).Runs[0].Verification
	if v == nil || v.Passed != (out.status == 0) {
		t.Fatalf("exit status %d with %+v", out.status, v)
	}
	return v
}

func TestWorkloadVerifyCatchesSwappedReplies(t *testing.T) {
	t.Parallel()
	value := regexp.MustCompile(`W0{4}[!-~]{27}`) // how a verifiable string of 32 bytes begins
	swap := func(piece []byte) bool {
		found := value.FindAll(piece, 2)
		if len(found) < 2 || bytes.Equal(found[0], found[1]) {
			return false
		}
		first := bytes.Clone(found[0])
		copy(found[0], found[1])
		copy(found[1], first)
		return true
	}
	onEachCache(t, "redis memcached arcus", func(t *testing.T, family string, s *testserver.Server) {
		mix := "get=4,mget=1,set=2,append=1,incr=1,decr=1"
		if family != "redis" {
			mix += ",prepend=1,cas=1"
		}
		if family != "memcached" {
			mix += ",list-get=1,list-insert=1,set-get=1,map-get=1,map-update=1,btree-get=1,btree-upsert=1"
		}
		v := verification(t, s.URL, "--requests 5k --keys 50 --elements 10 --value-size 16..200 --mix "+mix)
		if !v.Passed || v.Checked == 0 || v.Vanished > 0 || v.Counters != 50 || v.Sum != v.Acknowledged {
			t.Errorf("a sound server: %+v", v)
		}
		if v := verification(t, tamper(t, s, false, swap), "--requests 2k --keys 100 --mix get"); v.Passed || v.Corrupt != 2 {
			t.Errorf("two replies swapped: %+v", v)
		}
	})
}

func TestWorkloadVerifyTellsEvictionFromLoss(t *testing.T) {
	t.Parallel()
	s := testserver.Redis(t)
	midway := func(fault func(piece []byte)) *report.Verification {
		seen := 0
		return verification(t, tamper(t, s, true, func(piece []byte) bool {
			if seen += bytes.Count(piece, []byte("INCR")); seen > 500 {
				fault(piece)
			}
			return seen > 500
		}), "--requests 1k --keys 5 --mix incr")
	}
	v := midway(func(piece []byte) { copy(piece, bytes.Replace(piece, []byte("INCR"), []byte("DECR"), 1)) })
	if v.Passed || v.CountersWrong != 1 || v.Acknowledged != 1000 || v.Sum != 998 {
		t.Errorf("an increment turned around: %+v", v)
	}
	v = midway(func([]byte) {
		if _, err := s.Try("DEL", "pipegauge:c3"); err != nil {
			t.Error(err)
		}
	})
	if !v.Passed || v.CountersEvicted != 1 || v.CountersWrong != 0 {
		t.Errorf("a counter evicted: %+v", v)
	}

	small := testserver.Memcached(t, "-m", "4")
	if v := verification(t, small.URL, "--requests 2k --keys 10k --value-size 1000 --mix get"); !v.Passed || v.Vanished == 0 {
		t.Errorf("more values than fit: %+v", v)
	}
}
