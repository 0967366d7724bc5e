package loader

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/builtin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestMemcached(t *testing.T) {
	t.Parallel()
	server := testserver.Memcached(t)
	const tooLarge = 2 << 20
	big := fmt.Sprintf("set big 0 0 %d\r\n%s\r\n", tooLarge, strings.Repeat("x", tooLarge))
	o := load(t, server.URL, "set a 7 0 5 noreply\nEND\r\n\nincr a 1\nadd a 0 0 1\nx\n"+big+"gets a b\nms b 2 q\nhi\nmg b v\nquit\ndelete c\n").
		expect(t, 9, "line 4: CLIENT_ERROR", "line 7: SERVER_ERROR")
	if o.Unmet != 2 || o.rejects != "incr a 1\r\n"+big {
		t.Errorf("%+v, rejects %.40q", o.Summary, o.rejects)
	}
	// memcached would read a TTL of over 30 days as a date in 1970.
	load(t, server.URL, "key,value,ttl\nc,값,5000000\n").expect(t, 1)
	if got := server.Text("get a b c"); got != "VALUE a 7 5\r\nEND\r\n\r\nVALUE b 0 2\r\nhi\r\nVALUE c 0 3\r\n값\r\nEND\r\n" {
		t.Errorf("the server has %q", got)
	}
}

func TestKeysLandWhereAProxyLooksForThem(t *testing.T) {
	t.Parallel()
	a, b := testserver.Memcached(t), testserver.Memcached(t)
	proxy := testserver.Nutcracker(t, "md5", a, b)
	load(t, "memcached://"+testserver.Addresses(a, b), repeat(200, "k%[1]d,v\n")).expect(t, 200)
	if o := load(t, proxy.URL, repeat(200, "replace k%[1]d 0 0 1\nw\n")).expect(t, 200); o.Unmet != 0 || a.Stat("curr_items") == 0 {
		t.Errorf("the proxy missed %d keys, and one node has %d", o.Unmet, a.Stat("curr_items"))
	}
}

func TestSASL(t *testing.T) {
	t.Parallel()
	url := strings.Replace(testserver.MemcachedSASL(t, "me", "secret").URL, "://", "://me:secret@", 1)
	load(t, url, "a,1\nb,2\n").expect(t, 2)
	o := load(t, url, "add a 0 0 1\nx\nadd c 0 0 1\nx\ndelete a\n").expectError(t, "line 5: a server that wants a SASL login")
	if o.Replies != 2 || o.Unmet != 1 {
		t.Errorf("%+v", o.Summary)
	}
}

func TestPipes(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T) string{
		"ARCUS": func(t *testing.T) string { return testserver.Arcus(t).Addr },
		"built-in": func(t *testing.T) string {
			server, err := builtin.Start(builtin.Options{})
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { server.Close() })
			return server.Addr(drivers.Arcus)
		},
	} {
		t.Run(name, func(t *testing.T) {
			addr := start(t)
			inserts := repeat(700, "lop insert l -1 4 create 0 0 0\n%04[1]d\n")
			tooLarge := "lop insert l -1 20000\n" + strings.Repeat("x", 20000) + "\n"
			o := load(t, "arcus://"+addr, inserts+tooLarge+"set k 0 0 1\nx\n"+inserts+"sop insert none 1\nx\n").
				expect(t, 1403, "line 1401: CLIENT_ERROR", "line 2805: NOT_FOUND")
			// Only a pipe drops commands, and it holds no more than 500.
			if o.Resent < 1 || o.Resent >= mctext.MaxPipe {
				t.Errorf("%d commands were sent again", o.Resent)
			}
			want := "VALUE 0 1400\r\n" + strings.Repeat(repeat(700, "4 %04[1]d\r\n"), 2) + "END\r\n"
			if got := testserver.TextClient(t, addr).Text("lop get l 0..-1"); got != want {
				t.Errorf("the list is %.80q…", got)
			}
		})
	}
}

// Every kind of command must survive being dropped from a broken pipe.
func TestPipesGiveWhatSingleCommandsGive(t *testing.T) {
	t.Parallel()
	server := testserver.Arcus(t)
	commands := []string{
		"lop insert l# -1 1 create 0 0 0\n@", "lop delete l# 0..1 drop", "lop get l# 0..-1",
		"sop insert s# 1 create 0 0 0\n@", "sop delete s# 1\n@", "sop exist s# 1\n@",
		"mop insert m# @ 1 create 0 0 0\n@", "mop upsert m# @ 1 create 0 0 0\n#", "mop update m# @ 1\n#",
		"mop delete m# 1 1\n@", "mop delete m# 0 0", "mop delete m# 1 5\n@", "mop get m# 1 1\n@",
		"bop insert t# @ 0x0@ 1 create 0 0 0\n@", "bop upsert t# @ 1 create 0 0 0\n#", "bop update t# @ 0x01 -1", "bop update t# @ -1",
		"bop update t# @ 0 | 0x01 1\n@", "bop incr t# @ 1 5 0x01", "bop decr t# @ 2", "bop delete t# 0..9 0 EQ 0x01,0x02 1",
		"bop get t# 0..9", "bop count t# 0..9", "getattr t#", "set l# 0 0 1\n@", "delete l#",
		"sop insert s# 17000\n" + strings.Repeat("x", 17000), "bop insert t# 0x0@ 1\n@",
	}
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	const count = 1500
	for range count {
		fill := strings.NewReplacer("#", fmt.Sprint(random.IntN(10)), "@", fmt.Sprint(random.IntN(10)))
		text.WriteString(fill.Replace(commands[random.IntN(len(commands))]) + "\n")
	}
	loadWith := func(window int) (outcome, []string) {
		server.Text("flush_all")
		o := loadInto(t.Context(), deploy(t, server.URL), Config{Input: strings.NewReader(text.String()), Window: window})
		dump := repeat(10, "lop get l%[1]d 0..-1\r\nsop get s%[1]d 0\r\nmop get m%[1]d 0 0\r\nbop get t%[1]d 0..9\r\n")
		return o, strings.Split(server.Text(dump+"version"), "\r\n")
	}
	single, want := loadWith(1)
	piped, got := loadWith(DefaultWindow)
	single.expect(t, count, single.failures...)
	piped.expect(t, count, single.failures...)
	if piped.Resent == 0 || piped.Unmet != single.Unmet || !slices.Equal(got, want) {
		t.Errorf("piped: %+v, %q\nsingle: %+v, %q", piped.Summary, got, single.Summary, want)
	}
}
