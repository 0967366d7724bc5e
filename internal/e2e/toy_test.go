package e2e_test

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

const toyEchoDelay = 3 * time.Millisecond

// toyServer speaks the protocol of testdata/toy_driver.go.txt, to those who have said HELLO.
type toyServer struct {
	addr   string
	mu     sync.Mutex
	data   map[string]string
	counts map[string]int64 // by the first word of a request, and "hit"
}

func startToy(t *testing.T) *toyServer {
	s := &toyServer{data: map[string]string{}, counts: map[string]int64{}}
	s.addr = testserver.Serve(t, func(conn net.Conn) {
		lines := bufio.NewScanner(conn)
		if !lines.Scan() {
			return
		}
		if login, ok := strings.CutPrefix(lines.Text(), "HELLO "); !ok {
			t.Errorf("a connection began with %q", lines.Text())
		} else if login != "alice:secret" {
			fmt.Fprintln(conn, "DENIED", login)
			return
		}
		for fmt.Fprintln(conn, "WELCOME 1.2"); lines.Scan(); {
			fmt.Fprintln(conn, s.answer(lines.Text()))
		}
	})
	return s
}

func (s *toyServer) answer(request string) string {
	if request == "ECHO" {
		time.Sleep(toyEchoDelay)
		return request
	}
	verb, rest, _ := strings.Cut(request, " ")
	key, value, _ := strings.Cut(rest, " ")
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts[verb]++
	switch held, found := s.data[key]; {
	case verb == "set":
		s.data[key] = value
	case !found:
		return "none"
	case verb == "get":
		s.counts["hit"]++
		return "=" + held
	default:
		delete(s.data, key)
	}
	return "done"
}

// take returns the counts since the last call, and the number of keys.
func (s *toyServer) take() (counts map[string]int64, keys int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	counts, s.counts = s.counts, map[string]int64{}
	return counts, len(s.data)
}

func TestThirdPartyServer(t *testing.T) {
	t.Parallel()
	binary := buildFromManual(t, "## Adding a server", contentOf(t, "testdata/toy_driver.go.txt"))
	toy := startToy(t)
	url := "toy://alice:secret@" + toy.addr
	const load = " --mix get=1 --keys 50 --requests 400 --warmup 0 --connections 2 --format json"

	for args, want := range map[string]string{
		"run " + url + " --mix incr":                        "it is a toy",
		"run " + url + " --verify --driver unpipelined":     "cannot verify",
		"run " + url + " --driver resp-pipeline":            "does not speak to toy",
		"run " + url + " --resp 3":                          "Redis targets",
		"run " + url + "/2":                                 "database",
		"run toys://" + toy.addr:                            "toy://",
		"load " + url + " " + tempFile(t, "a.csv", "k,v\n"): "which toy does not speak",
	} {
		runElsewhere(t, binary, args).expect(t, 2, want)
	}
	runElsewhere(t, binary, "run toy://alice:hunter2@"+toy.addr).expect(t, 1, toy.addr, "DENIED alice:***")
	runElsewhere(t, binary, "run "+url+" --key-prefix app:").expect(t, 2, "cannot look at the keys", "--overwrite")
	if counts, _ := toy.take(); len(counts) > 0 {
		t.Errorf("refused runs sent %v", counts)
	}

	result := runElsewhere(t, binary, "run "+url+" --depth 8 --cleanup"+load).expect(t, 0).result(t)
	found, run := result.Targets[0], result.Runs[0]
	if found.URL != "toy://alice@"+toy.addr || found.Product != "toy" || found.Version != "1.2" ||
		found.RTT == nil || *found.RTT < float64(toyEchoDelay.Microseconds()) {
		t.Errorf("the target is %+v", found)
	}
	if counts, keys := toy.take(); run.Driver != "toy-lines" || run.Hits != 400 || counts["hit"] != 400 || counts["set"] != 50 || keys != 0 {
		t.Errorf("the server counts %v and keeps %d keys; %s has %+v", counts, keys, run.Driver, run.Counts)
	}

	for study, want := range map[string][]string{
		"sweep " + url + " --depth 1,4": {"toy-lines at 1", "toy-lines at 4"},
		"compare " + url + " --depth 4": {"unpipelined at 1", "toy-lines at 4"},
	} {
		var hits int64
		ran := map[string]bool{}
		for _, run := range runElsewhere(t, binary, study+" --repeat 1 --rtt 0"+load).expect(t, 0).result(t).Runs {
			ran[fmt.Sprint(run.Driver, " at ", run.Depth)], hits = true, hits+run.Hits
		}
		if counts, _ := toy.take(); len(ran) != 2 || !ran[want[0]] || !ran[want[1]] || hits < 800 || counts["hit"] != hits {
			t.Errorf("%s ran %v with %d hits; the server counts %v", study, ran, hits, counts)
		}
	}

	other := startToy(t)
	runElsewhere(t, binary, "run "+url+","+other.addr+load).expect(t, 0)
	first, _ := toy.take()
	if second, _ := other.take(); first["hit"]+second["hit"] != 400 || first["hit"] == 0 || second["hit"] == 0 {
		t.Errorf("two nodes count %v and %v", first, second)
	}
}
