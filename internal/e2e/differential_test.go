package e2e_test

import (
	"bufio"
	"cmp"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// traffic is the commands that a server saw, by connection.
type traffic map[string][][]string

// lineFor aims a line at a server. Both tools take -h and -p.
func lineFor(t *testing.T, s *testserver.Server, line string) []string {
	t.Helper()
	host, port, _ := net.SplitHostPort(s.Addr)
	args, err := cmdfile.Split(line)
	if err != nil {
		t.Fatal(err)
	}
	return append([]string{"-h", host, "-p", port}, args...)
}

// monitored runs a program on a server that is empty but for the seed, and returns the load that it sent.
func monitored(t *testing.T, s *testserver.Server, seed []any, argv ...string) traffic {
	t.Helper()
	if s.Do("FLUSHALL"); seed != nil {
		s.Do(seed...)
	}
	conn, err := net.Dial("tcp", s.Addr)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprint(conn, "MONITOR\r\n")
	in := bufio.NewScanner(conn)
	in.Scan()
	if out, err := exec.CommandContext(t.Context(), argv[0], argv[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%q: %v\n%s", argv, err, out)
	}
	s.Do("ECHO", "the end")
	seen := traffic{}
	for in.Scan() && !strings.HasSuffix(in.Text(), `"the end"`) {
		head, text, _ := strings.Cut(in.Text(), "] ")
		_, client, _ := strings.Cut(head, "[")
		words, err := cmdfile.Split(text)
		if err != nil {
			t.Fatal(err)
		}
		// The rest is how either tool looks at the server.
		if words[0] = strings.ToUpper(words[0]); !slices.Contains([]string{"PING", "INFO", "CONFIG", "HELLO", "CLIENT", "CLUSTER", "SELECT", "DBSIZE"}, words[0]) {
			seen[client] = append(seen[client], words)
		}
	}
	return seen
}

// streams has each connection's commands as one text, with each word as form gives it.
func (seen traffic) streams(form func(i int, word string) string) (all []string) {
	for _, commands := range seen {
		var text strings.Builder
		for _, words := range commands {
			for i, word := range words {
				text.WriteString(form(i, word) + " ")
			}
			text.WriteString("| ")
		}
		all = append(all, text.String())
	}
	slices.Sort(all)
	return all
}

// numbers measures a word of each command of a name, and sorts the results.
func (seen traffic) numbers(name string, word int, measure func(string) int) (all []int) {
	for _, commands := range seen {
		for _, words := range commands {
			if words[0] == name {
				all = append(all, measure(words[word]))
			}
		}
	}
	slices.Sort(all)
	return all
}

var digits = regexp.MustCompile(`\d+`)

func numberIn(word string) int {
	n, _ := strconv.Atoi(digits.FindString(word))
	return n
}

func sizeOf(word string) int { return len(word) }

// alike holds two sorted samples to one distribution, by a Kolmogorov-Smirnov bound that chance exceeds once in 10^8.
func alike(t *testing.T, what string, theirs, ours []int) {
	t.Helper()
	if len(theirs) == 0 || len(ours) != len(theirs) {
		t.Fatalf("%s: %d of theirs and %d of ours", what, len(theirs), len(ours))
	}
	n := float64(len(ours))
	for _, x := range slices.Compact(slices.Concat(theirs, ours)) {
		a, _ := slices.BinarySearch(theirs, x+1)
		b, _ := slices.BinarySearch(ours, x+1)
		if math.Abs(float64(a-b))/n > 3.1*math.Sqrt(2/n) {
			t.Fatalf("%s: up to %d lie %d of theirs and %d of ours", what, x, a, b)
		}
	}
}

func memtierBenchmark(t *testing.T) string {
	t.Helper()
	path, err := exec.LookPath(cmp.Or(os.Getenv("PIPEGAUGE_MEMTIER"), "memtier_benchmark"))
	if err != nil {
		t.Skip("memtier_benchmark is neither installed nor named by PIPEGAUGE_MEMTIER")
	}
	return path
}

// differ returns what sends a line through the original and through pipegauge.
func differ(t *testing.T, original, command string) func(line string, seed ...any) (theirs, ours traffic) {
	t.Helper()
	s := testserver.Redis(t)
	return func(line string, seed ...any) (theirs, ours traffic) {
		args := lineFor(t, s, line)
		return monitored(t, s, seed, append([]string{original}, args...)...),
			monitored(t, s, seed, append([]string{testserver.Pipegauge(t), command}, args...)...)
	}
}

func TestMemtierLinesSendTheSameCommands(t *testing.T) {
	t.Parallel()
	both := differ(t, memtierBenchmark(t), "memtier")
	for _, line := range []string{
		"--ratio 2:3 -n 23 --key-pattern S:S --key-maximum 7 --pipeline 4",
		"--ratio 1:0 -n allkeys --key-pattern P:P --key-minimum 1 --key-maximum 101 -d 100",
		"--ratio 1:2 -n 9 --key-pattern P:P --key-minimum 1 --key-maximum 5 --key-prefix ''",
		"--ratio 1:1 -n allkeys --key-pattern S:S --key-minimum 10 --key-maximum 30 --data-size-range 3-17 --data-size-pattern S",
		"--ratio 1:1 -n 8 --key-pattern P:P --rate-limiting 500 --expiry-range 9-9",
		"--ratio 1:1 -n 6 --key-pattern S:S --data-offset 5 --select-db 2 -x 2",
		"--ratio 3:2 -n 40 --key-pattern S:S --wait-ratio 3:2",
		"--ratio 1:1 -n 5 --key-pattern S:S --reconnect-interval 2",
		`-n allkeys --key-maximum 21 --command 'mset {__key__}:__key__ __data__ __key__ "a \x00;{key}"' --command-ratio 2 --command-key-pattern P ` +
			`--command 'sadd s__key__ __data__' --command-key-pattern P`,
		"-n 8 --command 'watch w' --command multi --command 'incr __key__' --command-key-pattern S --command exec",
	} {
		theirs, ours := both("-t 2 -c 2 " + line)
		asIs := func(_ int, word string) string { return word }
		if a, b := theirs.streams(asIs), ours.streams(asIs); len(a) == 0 || !slices.Equal(a, b) {
			t.Errorf("%s\ntheirs %q\nours   %q", line, a, b)
		}
	}
	for _, limit := range []string{"0", "2"} {
		theirs, ours := both("-t 1 -c 2 -n 60 --command 'SCAN 0 COUNT 5' --scan-incremental-iteration --scan-incremental-max-iterations "+limit,
			"EVAL", "for i = 1, 100 do redis.call('set', i, i) end for i = 1, 200 do redis.call('get', i) end", 0)
		if a, b := theirs.numbers("SCAN", 1, numberIn), ours.numbers("SCAN", 1, numberIn); len(a) != 120 || !slices.Equal(a, b) {
			t.Errorf("cursors\ntheirs %v\nours   %v", a, b)
		}
	}
}

func TestMemtierLinesDrawAlike(t *testing.T) {
	t.Parallel()
	both := differ(t, memtierBenchmark(t), "memtier")
	for _, line := range []string{
		"--key-pattern R:Z --data-size-range 5-20",
		"--key-pattern G:Z --key-zipf-exp 2.5 --data-size-list 4:1,9:3 -R",
		"--key-pattern G:G --key-median 6 --key-stddev 3",
	} {
		theirs, ours := both("-t 1 -c 2 -n 6000 --pipeline 50 --ratio 1:1 --distinct-client-seed --key-minimum 3 --key-maximum 22 --expiry-range 60-69 " + line)
		alike(t, line+": keys read", theirs.numbers("GET", 1, numberIn), ours.numbers("GET", 1, numberIn))
		alike(t, line+": keys written", theirs.numbers("SETEX", 1, numberIn), ours.numbers("SETEX", 1, numberIn))
		alike(t, line+": sizes", theirs.numbers("SETEX", 3, sizeOf), ours.numbers("SETEX", 3, sizeOf))
		ttls := ours.numbers("SETEX", 2, numberIn)
		if alike(t, line+": TTLs", theirs.numbers("SETEX", 2, numberIn), ttls); ttls[0] != 60 || ttls[len(ttls)-1] != 69 {
			t.Errorf("TTLs go from %d to %d", ttls[0], ttls[len(ttls)-1])
		}
	}
	for line, want := range map[string]int{"": 1, "--distinct-client-seed": 4} {
		theirs, ours := both("-t 2 -c 2 -n 20 " + line)
		for _, seen := range []traffic{theirs, ours} {
			if got := len(slices.Compact(seen.streams(func(_ int, word string) string { return word }))); got != want {
				t.Errorf("%q: %d different streams, want %d", line, got, want)
			}
		}
	}
}

func TestRedisBenchmarkLinesSendTheSameCommands(t *testing.T) {
	t.Parallel()
	both := differ(t, testserver.Binary(t, "redis-benchmark"), "redis-benchmark")
	// The values differ, and only they have 7 bytes. Random numbers must have the same width.
	form := func(i int, word string) string {
		if i > 1 && len(word) == 7 {
			return "VALUE"
		}
		return regexp.MustCompile(`\d{12}`).ReplaceAllString(word, "RANDOM")
	}
	for _, line := range []string{
		"-t set,get,incr,lpush,rpush,lpop,rpop,sadd,hset,spop,zadd,zpopmin,lrange,mset",
		"-t mset,zadd,hset,sadd,incr,get,set,lrange_300 -r 50 -P 2 --dbnum 1",
		"-t get -k 0",
		"-r 9 hset h:__rand_int__ '__data__ {key}' __rand_int____rand_int__",
	} {
		theirs, ours := both("-c 1 -n 4 -d 7 -q " + line)
		if a, b := theirs.streams(form), ours.streams(form); len(a) == 0 || !slices.Equal(a, b) {
			t.Errorf("%s\ntheirs %q\nours   %q", line, a, b)
		}
	}
	theirs, ours := both("-t set,zadd -r 20 -n 4000 -c 1 -P 20 -d 11 -q")
	keys := ours.numbers("SET", 1, numberIn)
	if alike(t, "keys", theirs.numbers("SET", 1, numberIn), keys); keys[0] != 0 || keys[len(keys)-1] != 19 {
		t.Errorf("keys go from %d to %d", keys[0], keys[len(keys)-1])
	}
	alike(t, "sizes", theirs.numbers("SET", 2, sizeOf), ours.numbers("SET", 2, sizeOf))
	alike(t, "scores", theirs.numbers("ZADD", 2, numberIn), ours.numbers("ZADD", 2, numberIn))
}
