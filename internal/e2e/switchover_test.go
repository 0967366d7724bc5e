package e2e_test

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// demotedArcus stores so many values, and answers later writes with the refusal.
func demotedArcus(t *testing.T, stores int64, refusal string) string {
	var writes atomic.Int64
	return testserver.Scripted(t, func() testserver.Script {
		arcus, piped := testserver.EmptyArcus("1.15.0"), false
		return func(words []string, data string) string {
			switch {
			case words[0] == "set" && writes.Add(1) > stores:
				return refusal + "\r\n"
			case words[0] != "lop":
				return arcus(words, data)
			case words[len(words)-1] == "pipe":
				piped = true
				return ""
			case piped:
				piped = false
				return "RESPONSE 1\r\n" + refusal + "\r\nPIPE_ERROR bad error\r\n"
			}
			return refusal + "\r\n"
		}
	})
}

func TestArcusRedirectsAreFollowed(t *testing.T) {
	t.Parallel()
	for _, refusal := range []string{"SWITCHOVER ", "REPL_SLAVE ", "NOT_MY_KEY 1 2 "} {
		master := testserver.Memcached(t)
		run := measure(t, "run", "arcus://"+demotedArcus(t, 100, refusal+master.Addr), "--mix", "set", "--value-size", "1", "--requests", "1000").Runs[0]
		if run.OK != 1000 || master.Calls("set") != 900 || run.Traffic.Disconnects != 0 {
			t.Errorf("%s: %+v, %+v, %v", refusal, run.Counts, run.Traffic, run.ErrorCauses)
		}
		loadText(t, "arcus://"+demotedArcus(t, 1, refusal+master.Addr), "set a 0 0 1\n1\nset b 0 0 1\n2\nset b 0 0 1\n3\n").expect(t, 0).expectTotals(t, 0, 3)
		if got := master.Text("get a b"); got != "VALUE b 0 1\r\n3\r\nEND\r\n" {
			t.Errorf("%s: the new master has %q", refusal, got)
		}
	}
	master, bystander := testserver.Memcached(t), testserver.Memcached(t)
	measure(t, "run", "arcus://"+demotedArcus(t, 0, "SWITCHOVER "+bystander.Addr), "--address-map", bystander.Addr+"="+master.Addr,
		"--mix", "set,get", "--value-size", "1", "--prefill=false", "--requests", "1000")
	if master.Calls("set") == 0 || master.Calls("get") == 0 || bystander.Calls("set") != 0 {
		t.Errorf("the mapped master ran %d writes, and the bystander %d", master.Calls("set"), bystander.Calls("set"))
	}
	run := pipegauge(t, fewWrites("arcus://"+demotedArcus(t, 0, "REPL_SLAVE"), "--value-size", "1")...).result(t).Runs[0]
	if run.Errors != 100 || run.Traffic.Disconnects != 0 || !strings.Contains(run.ErrorCauses[0].Text, "was not followed") {
		t.Errorf("with no master to go to: %+v, %v", run.Counts, run.ErrorCauses)
	}
}

func TestArcusPipesFollowASwitchoverWithinTheirGroup(t *testing.T) {
	t.Parallel()
	successor, bystander, keeper := testserver.Arcus(t), testserver.Arcus(t), testserver.ZooKeeper(t)
	service := func(code, refusal string) string {
		keeper.Create("/arcus_repl/cache_list/" + code + "/g0^M^" + demotedArcus(t, 0, refusal) + "-host")
		keeper.Create("/arcus_repl/cache_list/" + code + "/g0^S^" + successor.Addr + "-host")
		return "arcus+zk://" + keeper.Addr + "/" + code
	}
	url := service("pair", "SWITCHOVER")
	run := measure(t, "run", url, "--mix", "list-insert", "--value-size", "1", "--requests", "640", "--prefill=false").Runs[0]
	if run.OK != 640 || successor.Calls("lop_insert") != 640 || run.Traffic.Moved == 0 {
		t.Errorf("%+v, %+v, %v", run.Counts, run.Traffic, run.ErrorCauses)
	}
	loadText(t, url, "lop insert l -1 1 create 0 0 0\n1\nlop insert l -1 1\n2\nlop insert l -1 1\n3\n").expect(t, 0).expectTotals(t, 0, 3)
	if got := successor.Text("lop get l 0..-1"); got != "VALUE 0 3\r\n1 1\r\n1 2\r\n1 3\r\nEND\r\n" {
		t.Errorf("the list is %q", got)
	}
	loadText(t, service("astray", "SWITCHOVER "+bystander.Addr), "set a 0 0 1\nx\n").expect(t, 1, "SWITCHOVER")
	if bystander.Calls("set") != 0 {
		t.Error("a server outside the group was written to")
	}
}
