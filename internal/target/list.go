package target

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
)

// ErrCannotList means that a server will not name its keys.
var ErrCannotList = errors.New("the server does not list its keys")

const (
	listBatch = 1000
	busyPause = 50 * time.Millisecond
)

// List passes the keys that begin with prefix to visit, some at a time, until it returns an error. A key that is there
// all the while comes at least once. Listing changes nothing, and counts as neither hit nor miss.
func (d *Deployment) List(ctx context.Context, prefix string, visit func(keys []string) error) error {
	list := d.dump
	switch {
	case d.found.protocol == drivers.RESP:
		list = d.scanRedis
	case d.found.protocol == drivers.Binary || d.found.product == "built-in":
		return ErrCannotList
	case d.found.arcus:
		list = d.scanArcus
	}
	for _, node := range d.Layout().primaries() {
		s, err := d.reader(ctx, node, d.found.protocol)
		if err != nil {
			return err
		}
		err = list(ctx, s, prefix, visit)
		s.close()
		if err != nil {
			return err
		}
	}
	return nil
}

// reader opens a connection for looking at the data, in the target's database.
func (d *Deployment) reader(ctx context.Context, node int, p drivers.Protocol) (*session, error) {
	return d.dial(ctx, d.Address(node), func(s *session) error { return d.prepare(s, p) })
}

var globEscaper = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "]", `\]`)

func (d *Deployment) scanRedis(ctx context.Context, s *session, prefix string, visit func([]string) error) error {
	for cursor := "0"; ; {
		var reply value
		err := s.within(ctx, d.options.Timeout, func() (err error) {
			reply, err = s.command("SCAN", cursor, "MATCH", globEscaper.Replace(prefix)+"*", "COUNT", fmt.Sprint(listBatch))
			return err
		})
		if err != nil || len(reply.items) != 2 {
			return errors.Join(ErrCannotList, err)
		}
		var keys []string
		for _, key := range reply.items[1].items {
			keys = append(keys, key.text)
		}
		if cursor = reply.items[0].text; len(keys) > 0 {
			err = visit(keys)
		}
		if err != nil || cursor == "0" {
			return err
		}
	}
}

func (d *Deployment) scanArcus(ctx context.Context, s *session, prefix string, visit func([]string) error) error {
	for cursor := "0"; ; {
		var keys []string
		err := s.within(ctx, d.options.Timeout, func() error {
			s.send(fmt.Sprintf("scan key %s count %d\r\n", cursor, listBatch))
			line, err := s.line()
			head := strings.Fields(line)
			if len(head) != 3 || head[0] != "KEYS" {
				return ErrCannotList
			}
			for cursor = head[2]; err == nil; {
				if line, err = s.line(); line == "END" {
					break
				}
				if key, _, _ := strings.Cut(line, " "); strings.HasPrefix(key, prefix) {
					keys = append(keys, key)
				}
			}
			return err
		})
		if err != nil {
			return errors.Join(ErrCannotList, err)
		}
		if len(keys) > 0 {
			err = visit(keys)
		}
		if err != nil || cursor == "0" {
			return err
		}
	}
}

// dump has memcached walk its hash table. A walk of the LRUs would miss the items that move between them meanwhile.
// The keys are visited afterwards, since the server holds locks while it waits for a slow reader.
func (d *Deployment) dump(ctx context.Context, s *session, prefix string, visit func([]string) error) error {
	defer context.AfterFunc(ctx, s.close)()
	var keys []string
	giveUp := time.Now().Add(d.options.Timeout)
	for line := "BUSY"; line != "END"; {
		if strings.HasPrefix(line, "BUSY") { // one client at a time has the crawler
			s.send("lru_crawler metadump hash\r\n")
		}
		s.budget = maxReply
		_ = s.conn.SetDeadline(time.Now().Add(d.options.Timeout))
		var err error
		if line, err = s.line(); err != nil {
			return errors.Join(ErrCannotList, err)
		}
		field, _, _ := strings.Cut(line, " ")
		escaped, isItem := strings.CutPrefix(field, "key=")
		switch key, _ := url.PathUnescape(escaped); {
		case isItem && strings.HasPrefix(key, prefix):
			keys = append(keys, strings.Clone(key))
		case isItem, line == "END":
		case field == "BUSY" && time.Now().Before(giveUp):
			time.Sleep(busyPause)
		default:
			return ErrCannotList
		}
	}
	for ; len(keys) > 0; keys = keys[min(listBatch, len(keys)):] {
		if err := visit(keys[:min(listBatch, len(keys))]); err != nil {
			return err
		}
	}
	return nil
}
