package e2e_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

// digestingRedis starts a Redis that answers DEBUG DIGEST.
func digestingRedis(t *testing.T) *testserver.Server {
	t.Helper()
	return testserver.Redis(t, "--enable-debug-command", "yes")
}

// takeDigest returns the digest of the data, which must not be empty, and deletes them.
func takeDigest(t *testing.T, redis *testserver.Server) string {
	t.Helper()
	digest := fmt.Sprint(redis.Do("DEBUG", "DIGEST"))
	if strings.Trim(digest, "0") == "" {
		t.Fatal("the server holds nothing")
	}
	redis.Do("FLUSHALL")
	return digest
}

func redisCLI(t *testing.T, redis *testserver.Server, args ...string) *exec.Cmd {
	t.Helper()
	return exec.CommandContext(t.Context(), testserver.Binary(t, "redis-cli"),
		append([]string{"-h", redis.Host, "-p", strconv.Itoa(redis.Port)}, args...)...)
}

// pipeWithRedisCLI sends commands that must all succeed.
func pipeWithRedisCLI(t *testing.T, redis *testserver.Server, input io.Reader, commands int) {
	t.Helper()
	cli := redisCLI(t, redis, "--pipe")
	cli.Stdin = input
	if out, err := cli.CombinedOutput(); err != nil || !strings.HasSuffix(string(out), loadTotals(0, commands)) {
		t.Fatalf("redis-cli --pipe: %v: %.1000s", err, out)
	}
}

func loadTotals(errors, replies int) string {
	return fmt.Sprintf("errors: %d, replies: %d\n", errors, replies)
}

func (o outcome) expectTotals(t *testing.T, errors, replies int) {
	t.Helper()
	if want := loadTotals(errors, replies); o.stdout != want {
		t.Fatalf("standard output is %q, want %q\nstderr: %.1000s", o.stdout, want, o.stderr)
	}
}

func withInput(t *testing.T, input io.Reader, args ...string) outcome {
	t.Helper()
	p := command(t, args...)
	p.Stdin = input
	return p.finish(t)
}

// mixedCommands are in RESP, with binary keys and values. Their result depends on their order.
func mixedCommands(n int) []byte {
	forms := []string{"SET s v", "SET s v", "APPEND s v", "DEL s", "INCRBY n 7", "RPUSH l v", "LPOP l", "HSET h f v", "SADD e f",
		"ZINCRBY z 1.5 f", "GET s", "SETRANGE s 3 v"}
	source := rand.NewChaCha8([32]byte{})
	random, value := rand.New(source), make([]byte, 24)
	var wire []byte
	for range n {
		args := bytes.Fields([]byte(forms[random.IntN(len(forms))]))
		args[1] = []byte{args[1][0], byte(random.IntN(256)), byte(random.IntN(8))}
		for i, arg := range args {
			switch string(arg) {
			case "f":
				args[i] = []byte{'\r', '\n', byte(random.IntN(8))}
			case "v":
				args[i] = value[:random.IntN(len(value))]
				_, _ = source.Read(args[i])
			}
		}
		wire = resp.AppendCommand(wire, args...)
	}
	return wire
}

func TestLoadGivesTheDigestOfRedisCLI(t *testing.T) {
	t.Parallel()
	const commands = 1_000_000
	redis, data := digestingRedis(t), bytes.Repeat(mixedCommands(commands/20), 20)
	pipeWithRedisCLI(t, redis, bytes.NewReader(data), commands)
	want := takeDigest(t, redis)
	withInput(t, bytes.NewReader(data), "load", redis.URL, "-").expect(t, 0).expectTotals(t, 0, commands)
	if got := takeDigest(t, redis); got != want {
		t.Errorf("the digest is %s, and %s after redis-cli", got, want)
	}
}

func TestLoadIntoAClusterThatReshards(t *testing.T) {
	t.Parallel()
	const keys, parts, slotsMoved = 100_000, 10, 3
	cluster := testserver.RedisCluster(t, 3, 0)
	p := command(t, "load", cluster.URL, "-")
	input, err := p.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	// A pipe holds much less than a part, so slots move while the part is on its way. The list's slot
	// stays half moved for the whole of the next part.
	finish, listSlot := func() {}, cluster.Slot("order")
	var order []any
	for part := range parts {
		var text []byte
		for i := part * keys / parts; i < (part+1)*keys/parts; i++ {
			if text = fmt.Appendf(text, "SET key:%[1]d value:%[1]d\n", i); i%100 == 0 {
				text, order = fmt.Appendf(text, "RPUSH order %d\n", i), append(order, strconv.Itoa(i))
			}
		}
		if _, err := input.Write(text); err != nil {
			t.Fatal(err, p.stderr.String())
		}
		cluster.Migrate(part*slotsMoved, (part+1)*slotsMoved-1, cluster.Primaries[1+part%2])
		if finish(); part < parts-1 {
			finish = cluster.BeginMigration(listSlot, cluster.Primaries[part%3])
		}
	}
	input.Close()
	p.finish(t).expect(t, 0, "Sent again after a redirect").expectTotals(t, 0, keys+len(order))

	const countWhole = `local n = 0
		for _, key in ipairs(redis.call('KEYS', 'key:*')) do
			if redis.call('GET', key) == 'value' .. key:sub(4) then n = n + 1 end
		end
		return n`
	var whole int64
	for _, node := range cluster.Primaries {
		whole += node.Int("EVAL", countWhole, 0)
	}
	if whole != keys {
		t.Errorf("%d keys are whole", whole)
	}
	if got := cluster.Owner(listSlot).Do("LRANGE", "order", 0, -1); fmt.Sprint(got) != fmt.Sprint(order) {
		t.Errorf("the list is out of order: %.300s", fmt.Sprint(got))
	}
}

func TestLoadOneTableEverywhere(t *testing.T) {
	t.Parallel()
	var packed bytes.Buffer
	err := textfile.Compress(&packed, ".gz", func(w io.Writer) error {
		_, err := io.WriteString(w, "Export\r\nKey;Value\r\nname;\"\xc7\xd1;\xb1\xdb\"") // in EUC-KR
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	file := tempFile(t, "pairs.csv.gz", packed.String())
	for name, start := range map[string]func(testing.TB, ...string) *testserver.Server{
		"Redis": testserver.Redis, "memcached": testserver.Memcached, "ARCUS": testserver.Arcus,
	} {
		t.Run(name, func(t *testing.T) {
			server := start(t)
			pipegauge(t, "load", server.URL, file).expect(t, 2, "line 3", "--encoding", "0 commands applied")
			pipegauge(t, "load", server.URL, file, "--encoding", "euc-kr").expect(t, 0, "as a title").expectTotals(t, 0, 1)
			if got := server.Exchange([]byte("get name\r\nquit\r\n")); !bytes.Contains(got, []byte("7\r\n한;글\r\n")) {
				t.Errorf("the server has %q", got)
			}
		})
	}
}

func TestLoadErrorsAndFaults(t *testing.T) {
	t.Parallel()
	redis, rejects := testserver.Redis(t), filepath.Join(t.TempDir(), "rejects")
	file := tempFile(t, "commands.txt", "SET a x\n\nINCR a\nSET b 1\n")
	pipegauge(t, "load", "--check", redis.URL, file).expect(t, 0)
	if redis.Calls("set") != 0 {
		t.Error("--check sent commands")
	}
	pipegauge(t, "load", redis.URL, file, "--rejects", rejects).expect(t, 1, "line 3: ERR value is not").expectTotals(t, 1, 3)
	pipegauge(t, "load", redis.URL, rejects, "--rejects", rejects).expect(t, 2, "--rejects would replace")
	redis.Do("DEL", "a")
	pipegauge(t, "load", redis.URL, rejects).expect(t, 0).expectTotals(t, 0, 1)

	cut := tempFile(t, "cut.resp", strings.Repeat("*2\r\n$4\r\nINCR\r\n$1\r\na\r\n", 3)+"*2\r\n$4\r\nINCR\r\n$1")
	pipegauge(t, "load", "--check", cut).expect(t, 2, "command 4 at byte 63")
	pipegauge(t, "load", redis.URL, cut).expect(t, 2, "command 4 at byte 63", "3 commands applied", "--skip 3")
	if got := redis.Int("GET", "a"); got != 4 {
		t.Errorf("the counter is %d", got)
	}
	for _, flag := range []string{"--skip=-1", "--window=0", "--delimiter=ab", "--encoding=klingon", "--input-format=xml"} {
		_, value, _ := strings.Cut(flag, "=")
		pipegauge(t, "load", redis.URL, file, flag).expect(t, 2, value)
	}
}

func TestLoadResumesAfterALostConnection(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	var text strings.Builder
	for i := range 3000 {
		if fmt.Fprintf(&text, "SET k%d v\n", i); i == 999 {
			text.WriteString("BLPOP gate 0\n")
		}
	}
	file := tempFile(t, "commands.txt", text.String())
	p := start(t, "load", redis.URL, file)
	testserver.Eventually(t, "the load to block", func() bool { return redis.Stat("blocked_clients") == 1 })
	redis.Do("CLIENT", "KILL", "TYPE", "normal")
	o := p.finish(t).expect(t, 1, "lost the connection", "confirmed: the first", "in doubt: ")
	advice := regexp.MustCompile(`resume with --skip (\d+)`).FindStringSubmatch(o.stderr)
	if advice == nil {
		t.Fatal(o.stderr)
	}
	skip, _ := strconv.Atoi(advice[1])
	redis.Do("RPUSH", "gate", "open")
	pipegauge(t, "load", redis.URL, file, "--skip", advice[1]).expect(t, 0).expectTotals(t, 0, 3001-skip)
	if got := redis.Int("DBSIZE"); got != 3000 || skip > 1000 {
		t.Errorf("%d keys after --skip %d", got, skip)
	}
}
