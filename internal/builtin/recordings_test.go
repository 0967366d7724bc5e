package builtin

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/builtin/memcache"
	"github.com/pipegauge/pipegauge/internal/builtin/redis"
	"github.com/pipegauge/pipegauge/internal/builtin/serve"
	"github.com/pipegauge/pipegauge/internal/builtin/store"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

// scripted is a connection that delivers one piece a read, and keeps what is written after each.
type scripted struct {
	net.Conn
	pieces  [][]byte
	next    int
	replies [][]byte
	drained bool // the server read to the end, rather than hanging up
}

func (c *scripted) Read(p []byte) (int, error) {
	for c.next < len(c.pieces) && len(c.pieces[c.next]) == 0 {
		c.next++
	}
	if c.drained = c.next == len(c.pieces); c.drained {
		return 0, io.EOF
	}
	n := copy(p, c.pieces[c.next])
	c.pieces[c.next] = c.pieces[c.next][n:]
	return n, nil
}

func (c *scripted) Write(p []byte) (int, error) {
	c.replies[c.next] = append(c.replies[c.next], p...)
	return len(p), nil
}

func (c *scripted) SetWriteDeadline(time.Time) error { return nil }

// play sends pieces to an empty server, and returns the reply to each and whether the server hung up.
func play(family drivers.Server, pieces ...[]byte) (replies [][]byte, closed bool) {
	data := store.New(MinMemory)
	service := map[drivers.Server]serve.Service{
		drivers.Redis: redis.New(data), drivers.Memcached: memcache.NewMemcached(data), drivers.Arcus: memcache.NewArcus(data),
	}[family]
	conn := &scripted{pieces: slices.Clone(pieces), replies: make([][]byte, len(pieces))}
	serve.Conn(conn, data, service)
	return conn.replies, !conn.drained
}

func playBytewise(family drivers.Server, request []byte) []byte {
	replies, _ := play(family, slices.Collect(slices.Chunk(request, 1))...)
	return bytes.Join(replies, nil)
}

var textTokens = regexp.MustCompile(`(?m)^(VALUE \S+ \d+ \d+) \d+\r`)

// withoutTokens blanks the CAS tokens in replies, which differ from server to server.
func withoutTokens(replies []byte) string {
	if len(replies) == 0 || replies[0] != 0x81 {
		return textTokens.ReplaceAllString(string(replies), "$1 token\r")
	}
	replies = bytes.Clone(replies)
	for rest := replies; len(rest) >= 24; rest = rest[24+binary.BigEndian.Uint32(rest[8:]):] {
		binary.BigEndian.PutUint64(rest[16:], min(binary.BigEndian.Uint64(rest[16:]), 1))
	}
	return string(replies)
}

type recording struct {
	name           string
	family         drivers.Server
	sends, replies [][]byte
	closed         bool
}

func recordings(t testing.TB) (all []recording) {
	paths, _ := filepath.Glob(filepath.Join(testserver.Root(), "testdata", "wire", "*.jsonl"))
	if len(paths) == 0 {
		t.Fatal("no recordings")
	}
	for _, path := range paths {
		file := filepath.Base(path)
		family, _, _ := strings.Cut(file, "-")
		decode := func(text string) []byte {
			if data, _ := hex.DecodeString(text); strings.Contains(file, "binary") {
				return data
			}
			return []byte(text)
		}
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for line := range bytes.Lines(text) {
			var c struct {
				Case  string
				Steps []struct {
					Send, Reply string
					Closed      bool
				}
			}
			if err := json.Unmarshal(line, &c); err != nil {
				t.Fatal(err)
			}
			r := recording{name: file + "/" + c.Case, family: drivers.Server(family)}
			for _, step := range c.Steps {
				r.sends, r.replies, r.closed = append(r.sends, decode(step.Send)), append(r.replies, decode(step.Reply)), step.Closed
			}
			all = append(all, r)
		}
	}
	return all
}

func TestRecordings(t *testing.T) {
	for _, r := range recordings(t) {
		t.Run(r.name, func(t *testing.T) {
			replies, closed := play(r.family, r.sends...)
			for i, want := range r.replies {
				if withoutTokens(replies[i]) != withoutTokens(want) {
					t.Errorf("%.300q\n got %.300q\nwant %.300q", r.sends[i], replies[i], want)
				}
			}
			if closed != r.closed {
				t.Errorf("hung up: %v, want %v", closed, r.closed)
			}
			if got := playBytewise(r.family, bytes.Join(r.sends, nil)); !bytes.Equal(got, bytes.Join(replies, nil)) {
				t.Errorf("a byte at a time it answers %.300q", got)
			}
		})
	}
}
