package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

func loadText(t *testing.T, url, text string) outcome {
	t.Helper()
	return withInput(t, strings.NewReader(text), "load", url, "-")
}

func TestSCRAMInTheBinaryProtocol(t *testing.T) {
	t.Parallel()
	for _, mechanism := range []string{"SCRAM-SHA-1", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
		addr := testserver.MemcachedSASL(t, "alice", "SECRET", mechanism).Addr
		pipegauge(t, fewWrites("memcached://alice:SECRET@"+addr)...).allWritten(t)
		pipegauge(t, fewWrites("memcached://alice:SECRET!@"+addr)...).keepsSecret(t).expect(t, 1, "wrong password", mechanism)
	}
	addr := testserver.MemcachedSASL(t, "alice", "SECRET", "cram-md5").Addr
	pipegauge(t, fewWrites("memcached://alice:SECRET@"+addr)...).keepsSecret(t).expect(t, 1, `offers the SASL mechanisms "CRAM-MD5"`)
}

func TestSCRAMInText(t *testing.T) {
	t.Parallel()
	addr, isReal := testserver.ArcusSCRAM(t, "alice", "SECRET")
	url := "arcus://alice:SECRET@" + addr
	pipegauge(t, fewWrites(url, "--value-size", "1")...).allWritten(t)
	loadText(t, url, "set a 0 0 1\nx\nget a\n").expect(t, 0).expectTotals(t, 0, 2)
	pipegauge(t, fewWrites("arcus://alice:SECRET!@"+addr)...).keepsSecret(t).expect(t, 1, "wrong password")
	pipegauge(t, fewWrites("arcus://"+addr)...).expect(t, 1, "wants a password")
	if isReal {
		pipegauge(t, fewWrites(url, "--driver", "binary-quiet")...).allWritten(t)
		if run := measure(t, "run", url, "--mix", "list-insert", "--requests", "640").Runs[0]; run.OK != 640 || run.Traffic.Piped < 600 {
			t.Errorf("%+v, %+v", run.Counts, run.Traffic)
		}
	}
}

func TestMemcachedTextLogin(t *testing.T) {
	t.Parallel()
	server := testserver.Memcached(t, "-Y", tempFile(t, "users", "alice:SECRET\n"))
	url := "memcached://alice:SECRET@" + server.Addr
	pipegauge(t, fewWrites(url)...).allWritten(t)
	for _, driver := range []string{"text-pipeline", "meta-quiet", "unpipelined"} {
		pipegauge(t, fewWrites(url, "--driver", driver, "--overwrite")...).allWritten(t)
	}
	loadText(t, url, "set a 0 0 1\nx\ndelete a\n").expect(t, 0).expectTotals(t, 0, 2)
	pipegauge(t, fewWrites("memcached://alice:SECRET!@"+server.Addr)...).keepsSecret(t).expect(t, 1, "wrong password")
	pipegauge(t, fewWrites(server.URL)...).expect(t, 1, "wants a password")

	open := testserver.Memcached(t)
	pipegauge(t, fewWrites(url+","+open.Addr)...).keepsSecret(t).expect(t, 1, "SASL turned off")
	if open.Calls("set") != 0 {
		t.Error("the password was stored on a server that had not asked for it")
	}
}

func TestAProxyFailsEachKeyOfAGet(t *testing.T) {
	t.Parallel()
	url := "memcached://" + testserver.ProxyToNowhere(t)
	for _, load := range [][]string{{"--mix", "mget,get"}, {"--command", "get {key} {key}"}, {"--mix", "set,get", "--noreply"}} {
		run := pipegauge(t, append([]string{"run", url, "--driver", "text-pipeline", "--requests", "200", "--value-size", "1",
			"--prefill=false", "--overwrite", "--format", "json"}, load...)...).result(t).Runs[0]
		if run.Errors+run.Traffic.Unconfirmed != 200 || run.Errors < 50 || run.Misses != 0 || run.Traffic.Disconnects != 0 {
			t.Errorf("%s: %+v, %+v, %v", load, run.Counts, run.Traffic, run.ErrorCauses)
		}
	}
	loadText(t, url, "get a b c\nversion\nget d\n").expect(t, 1, "line 1: SERVER_ERROR", "line 3: SERVER_ERROR").expectTotals(t, 2, 3)
}

func TestAReadThatFailsAmongSilentWrites(t *testing.T) {
	t.Parallel()
	server := testserver.Arcus(t)
	// The limit is lowered in mid-run, or the workload would be refused.
	stop := startLoad(t, server.URL, "--driver", "text-pipeline", "--noreply", "--mix", "set,set-exist,get", "--value-size", "2000", "--keys", "100")
	awaitCalls(t, server, "get")
	server.Text("config max_element_bytes 1024")
	awaitCalls(t, server, "get")
	run := stop()
	for _, op := range run.Operations {
		if (op.Errors > 0) != (op.Name == "set-exist") || run.Traffic.Disconnects != 0 {
			t.Errorf("%s: %+v, %v", op.Name, op.Counts, run.ErrorCauses)
		}
	}
}

func TestWhatAnOlderArcusLacks(t *testing.T) {
	t.Parallel()
	for _, version := range []string{"1.12.2", "0.8.1-E"} {
		addr := testserver.Scripted(t, func() testserver.Script { return testserver.EmptyArcus(version) })
		if run := measure(t, "run", "arcus://"+addr, "--mix", "mgets", "--requests", "100", "--prefill=false").Runs[0]; run.OK != 100 {
			t.Errorf("%s: %+v, %v", version, run.Counts, run.ErrorCauses)
		}
	}
	addr := testserver.Scripted(t, func() testserver.Script { return testserver.EmptyArcus("1.13.5") })
	newer := testserver.Scripted(t, func() testserver.Script { return testserver.EmptyArcus("1.15.0") })
	pipegauge(t, "run", "arcus://"+newer+","+addr, "--mix", "touch").expect(t, 2, "ARCUS 1.13.5 has no touch")
	pipegauge(t, "run", "arcus://"+addr, "--command", "gat 60 {key}").expect(t, 2, "ARCUS 1.13.5 has no gat")
	pipegauge(t, "run", "memcached://"+addr, "--mix", "touch", "--driver", "binary-quiet").expect(t, 2, "binary protocol of ARCUS has no touch")
	loadText(t, "arcus://"+addr, "set a 0 0 1\nx\nmop upsert m f 1\nx\n").expect(t, 2, "line 3: ARCUS 1.13.5 has no mop upsert")
}

func TestLoadTouchesEachKeyOnItsNode(t *testing.T) {
	t.Parallel()
	nodes := threeOf(t, testserver.Memcached)
	var sets, keys string
	for i := range 30 {
		sets, keys = sets+fmt.Sprintf("set k%d 0 0 1\nx\n", i), keys+fmt.Sprintf(" k%d", i)
	}
	loadText(t, "memcached://"+testserver.Addresses(nodes...), sets+"gat 600"+keys+"\n").expect(t, 0).expectTotals(t, 0, 31)
	if touched := totalOver(nodes, func(s *testserver.Server) int64 { return s.Stat("touch_hits") }); touched != 30 {
		t.Errorf("%d of 30 keys were touched", touched)
	}
}

func TestServersThatSpeakOnlyBinary(t *testing.T) {
	t.Parallel()
	url := testserver.Memcached(t, "-B", "binary").URL
	loadText(t, url, "set a 0 0 1\nx\nadd a 0 0 1\ny\n").expect(t, 0).expectTotals(t, 0, 2)
	pipegauge(t, fewWrites(url, "--driver", "unpipelined")...).allWritten(t)
	loadText(t, testserver.Arcus(t, "-B", "binary").URL, "set a 0 0 1\nx\nset b 0 -1 1\nx\n").expect(t, 2, "line 3: a sticky item")
}
