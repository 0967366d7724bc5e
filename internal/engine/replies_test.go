package engine_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// scripted starts a RESP server that refuses everything but GET, and returns its URL. The script
// gets the number of the GET, from 0, its key, and the server's address.
func scripted(t *testing.T, script func(n int64, key, self string) string) string {
	var gets atomic.Int64
	return "redis://" + testserver.Serve(t, func(conn net.Conn) {
		for in := bufio.NewReader(conn); ; {
			request, err := testserver.ReadRESP(in)
			if err != nil {
				return
			}
			reply := "-ERR unknown command\r\n"
			if request.([]any)[0] == "GET" {
				reply = script(gets.Add(1)-1, request.([]any)[1].(string), conn.LocalAddr().String())
			}
			_, _ = io.WriteString(conn, reply)
		}
	})
}

const nothing = "$-1\r\n"

func TestABusyServerIsTriedAgainWithBackOff(t *testing.T) {
	t.Parallel()
	replies := []string{"-TRYAGAIN rehashing\r\n", "-TRYAGAIN rehashing\r\n", "-TRYAGAIN rehashing\r\n", nothing}
	config := configFor(t, scripted(t, func(n int64, _, _ string) string { return replies[n%4] }))
	config.Requests = 1
	run := measure(t, config)
	if took := run.Histograms.Latency.Percentile(100); run.OK != 1 || run.Traffic.BackedOff != 3 || took < (5+10+20)*time.Millisecond {
		t.Errorf("%+v, %+v in %v", run.Counts, run.Traffic, took)
	}

	// Every command backs off. To time the outage, one try at a time comes sooner: 166 in its first second.
	for _, reply := range []string{"-CLUSTERDOWN it is down\r\n", "-LOADING the dataset\r\n"} {
		config = configFor(t, scripted(t, func(int64, string, string) string { return reply }))
		config.Requests, config.Depth, config.Timeout = 50, 50, time.Second
		run := measure(t, config)
		if run.Errors+run.Unanswered != 50 || run.Traffic.BackedOff < 50 || run.Traffic.BackedOff > 50*12+166 ||
			len(run.Outages) != 1 || run.Outages[0].Failed != 50 {
			t.Errorf("a server that always says %q: %+v, %+v, %+v", reply, run.Counts, run.Traffic, run.Outages)
		}
	}
}

func TestRedirectsAreBounded(t *testing.T) {
	t.Parallel()
	config := configFor(t, scripted(t, func(_ int64, _, self string) string { return "-MOVED 1 " + self + "\r\n" }))
	config.Requests = 1
	run := measure(t, config)
	if run.Errors != 1 || run.Traffic.Moved != 16 || !strings.Contains(fmt.Sprint(run.ErrorCauses), "redirected too often") {
		t.Errorf("%+v, %+v, %v", run.Counts, run.Traffic, run.ErrorCauses)
	}
}

func TestABadReplyCostsOneConnection(t *testing.T) {
	t.Parallel()
	for name, bad := range map[string]string{
		"no protocol":  "\x1b[2Jwhat\r\n",
		"huge value":   "$99999999999999\r\n",
		"huge array":   "*99999999999999\r\n",
		"endless line": "+" + strings.Repeat("x", 2*drivers.MaxUnparsed),
	} {
		config := configFor(t, scripted(t, func(n int64, _, _ string) string {
			if n == 1 {
				return bad
			}
			return nothing
		}))
		config.Requests = 5
		run := measure(t, config)
		if cause := fmt.Sprint(run.ErrorCauses); run.OK != 4 || run.Traffic.Reconnects != 1 ||
			strings.Contains(cause, "no reply") || strings.Contains(cause, "\x1b") {
			t.Errorf("%s: %+v, %+v, %q", name, run.Counts, run.Traffic, cause)
		}
	}
}

func TestABatchReachesEveryNodeBeforeAnyReplyIsAwaited(t *testing.T) {
	t.Parallel()
	nodes := []*testserver.Server{testserver.Memcached(t), testserver.Memcached(t)}
	for i, frozen := range nodes {
		config := configFor(t, "memcached://"+testserver.Addresses(nodes...))
		config.Requests, config.Depth, config.Timeout = 100, 100, 2*time.Minute
		frozen.Freeze()
		before := nodes[1-i].Calls("get")
		var running sync.WaitGroup
		running.Go(func() {
			if err := engine.Run(t.Context(), config, func(report.Interval) {}); err != nil {
				t.Error(err)
			}
		})
		testserver.Eventually(t, "the other node's share", func() bool { return nodes[1-i].Calls("get") > before })
		frozen.Thaw()
		running.Wait()
	}
}

func TestAWindowKeepsItsOrderWhenASlotMoves(t *testing.T) {
	t.Parallel()
	arrived := make(chan string, 12)
	newOwner := scripted(t, func(_ int64, key, _ string) string {
		arrived <- key
		return nothing
	})
	config := configFor(t, scripted(t, func(int64, string, string) string {
		time.Sleep(20 * time.Millisecond) // long enough for a later command to overtake
		return fmt.Sprintf("-MOVED %d %s\r\n", route.Slot([]byte("a")), strings.TrimPrefix(newOwner, "redis://"))
	}))
	space := spaceOf(32, workload.Get)
	space.KeyPrefix, space.KeyDist.Shape = "{a}", workload.Sequential
	config.Load = generatorOf(t, space)
	config.Requests, config.Depth, config.Window = int64(cap(arrived)), 4, true
	measure(t, config)

	var keys []string
	for len(arrived) > 0 {
		keys = append(keys, <-arrived)
	}
	if len(keys) != cap(arrived) || !slices.IsSorted(keys) {
		t.Errorf("the new owner got %q", keys)
	}
}
