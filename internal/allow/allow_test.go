package allow

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/target"
)

// parse gives a list whose names are looked up in a table. Nothing here dials.
func parse(t *testing.T, patterns string) *List {
	t.Helper()
	l, err := Parse(strings.Fields(patterns))
	if err != nil {
		t.Fatal(err)
	}
	l.lookup = func(_ context.Context, _, host string) ([]netip.Addr, error) {
		known := map[string]string{"cache1": "192.0.2.1", "localhost": "127.0.0.1"}
		if address, found := known[host]; found {
			host = address
		}
		address, err := netip.ParseAddr(host)
		if err != nil {
			return nil, err
		}
		return []netip.Addr{address}, nil
	}
	return l
}

func TestAllow(t *testing.T) {
	for _, c := range []struct {
		patterns, host, dialled string
		allowed                 bool
	}{
		{"", "localhost", "127.0.0.1:6379", true},
		{"", "::1", "[::1]:6379", true},
		{"", "x", "[::ffff:127.0.0.9]:6379", true},
		{"", "localhost", "192.0.2.1:6379", false},
		{"", "0.0.0.0", "0.0.0.0:6379", false},
		{"192.0.2.0/24", "localhost", "127.0.0.1:6379", false},
		{"192.0.2.0/24,loopback", "localhost", "127.0.0.1:6379", true},
		{"192.0.2.0/24", "any", "192.0.2.200:1", true},
		{"192.0.2.0/25", "any", "192.0.2.200:1", false},
		{"192.0.2.0/24:7000-7005", "any", "192.0.2.9:7005", true},
		{"192.0.2.0/24:7000-7005", "any", "192.0.2.9:7006", false},
		{"loopback:6379", "localhost", "127.0.0.1:22", false},
		{"2001:db8::1", "any", "[2001:db8::1%eth0]:1", true},
		{"[2001:db8::/32]:6379", "any", "[2001:db8::7]:6379", true},
		{"[2001:db8::1]:6379", "any", "[2001:db8::1]:6380", false},
		{"Cache1:6379", "CACHE1.", "192.0.2.77:6379", true},
		{"cache1", "192.0.2.1", "192.0.2.1:7000", true},
		{"cache1", "192.0.2.2", "192.0.2.2:7000", false},
		{"cache1:6379", "192.0.2.1", "192.0.2.1:7000", false},
		{"*.cache.example", "a.b.cache.example", "192.0.2.5:1", true},
		{"*.cache.example", "othercache.example", "192.0.2.5:1", false},
		{"*.cache.example", "2001:db8::1%a.cache.example", "[2001:db8::1]:1", false},
		{"/run/redis.sock", "/run/redis.sock", "127.0.0.1:1", false},
	} {
		err := parse(t, c.patterns).Allow(c.host, netip.MustParseAddrPort(c.dialled))
		if c.allowed && err != nil || !c.allowed && !errors.Is(err, ErrRefused) {
			t.Errorf("%q on %s at %s: %v", c.patterns, c.host, c.dialled, err)
		}
	}
}

func TestSocketsAreJudgedByWhereTheyReallyAre(t *testing.T) {
	root := t.TempDir()
	open, private := filepath.Join(root, "open"), filepath.Join(root, "private.sock")
	if err := errors.Join(os.Mkdir(open, 0o700), os.WriteFile(private, nil, 0o600),
		os.Symlink(private, filepath.Join(open, "link.sock")), os.Symlink(open, filepath.Join(root, "alias"))); err != nil {
		t.Skip("no symbolic links here:", err)
	}
	l := parse(t, filepath.Join(root, "alias", "*.sock"))
	for path, allowed := range map[string]bool{
		open + "/a.sock": true, root + "/alias/a.sock": true,
		open + "/link.sock": false, open + "/../private.sock": false, private: false,
	} {
		if err := l.Allow(path, netip.AddrPort{}); (err == nil) != allowed {
			t.Errorf("%s: %v", path, err)
		}
	}
	if parse(t, "").Allow(private, netip.AddrPort{}) == nil {
		t.Error("the default list allows a socket")
	}
}

func TestScreen(t *testing.T) {
	for text, allowed := range map[string]bool{
		"redis://localhost": true, "redis://unknown": true, "redis://cache1": false,
		"memcached://127.0.0.1:1,192.0.2.1:1": false, "redis+unix:///nowhere/a.sock": false,
	} {
		parsed, err := target.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if err := parse(t, "").Screen(t.Context(), []target.Target{parsed}); (err == nil) != allowed {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestBadPatterns(t *testing.T) {
	for _, text := range []string{"", "*", "a,,b", "10.0.0.256", "10.0.0.0/33", "a:0", "a:9-8", "a:x", "a:", "/a/[", "./a.sock", "redis://:hunter2@a"} {
		if _, err := Parse([]string{text}); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v", text, err)
		}
	}
}
