package memcached

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	keysPerGet = 100
	busyPause  = 50 * time.Millisecond
)

// List has memcached walk its hash table. A walk of the LRUs would miss the items that move between them meanwhile.
// The keys are visited afterwards, since the server holds locks while it waits for a slow reader.
func (m Client) List(ctx context.Context, c *family.Conn, prefix string, visit func([]string) error) error {
	if m.binary() {
		return family.ErrCannotList
	}
	defer context.AfterFunc(ctx, func() { _ = c.Close() })()
	var keys []string
	giveUp := time.Now().Add(m.Timeout)
	for line := "BUSY"; line != "END"; {
		if strings.HasPrefix(line, "BUSY") { // one client at a time has the crawler
			c.Send("lru_crawler metadump hash\r\n")
		}
		c.In.Budget = family.MaxReply
		_ = c.SetDeadline(time.Now().Add(m.Timeout))
		text, err := c.In.Line()
		line = string(text)
		field, _, _ := strings.Cut(line, " ")
		escaped, isItem := strings.CutPrefix(field, "key=")
		switch key, _ := url.PathUnescape(escaped); {
		case isItem && strings.HasPrefix(key, prefix): // an item's line ends without CR, so its error is none
			keys = append(keys, strings.Clone(key))
		case isItem, line == "END":
		case field == "BUSY" && time.Now().Before(giveUp):
			time.Sleep(busyPause)
		default:
			return errors.Join(family.ErrCannotList, err)
		}
	}
	for some := range slices.Chunk(keys, family.ListBatch) {
		if err := visit(some); err != nil {
			return err
		}
	}
	return nil
}

// Peeker reads with get, and finds TTLs with the meta command me.
func (m Client) Peeker() family.Peeker {
	return m.NewPeeker(m.Get, func(c *family.Conn, keys []string) (expiring []string, err error) {
		err = c.Pipeline("me "+strings.Join(keys, "\r\nme ")+"\r\n", len(keys), m.Timeout, func(i int) error {
			line, err := c.In.Line()
			if text := string(line); strings.HasPrefix(text, "ME ") && !strings.Contains(text, " exp=-1 ") {
				expiring = append(expiring, keys[i])
			}
			return err
		})
		return expiring, err
	}, drivers.Meta)
}

type peeker struct {
	*family.Pool
	client      Client
	protocol    drivers.Protocol
	peek        func(*family.Conn, []string) ([]family.Item, error)
	expiring    func(*family.Conn, []string) ([]string, error)
	ttlProtocol drivers.Protocol
}

// NewPeeker returns one that asks with peek and expiring on text connections, and otherwise with binary gets.
// It finds TTLs only if the servers speak ttlProtocol.
func (m Client) NewPeeker(peek func(*family.Conn, []string) ([]family.Item, error),
	expiring func(*family.Conn, []string) ([]string, error), ttlProtocol drivers.Protocol) family.Peeker {
	p := &peeker{client: m, protocol: m.Found.Protocol, peek: peek, expiring: expiring, ttlProtocol: ttlProtocol}
	p.Pool = family.NewPool(m.Base, func(c *family.Conn) error { return m.Prepare(c, p.protocol) })
	return p
}

func (p *peeker) Peek(ctx context.Context, keys []string) ([]family.Item, error) {
	if p.protocol == drivers.Text && slices.ContainsFunc(keys, func(key string) bool { return mctext.HasSpace([]byte(key)) }) {
		p.Close()
		p.protocol = drivers.Binary
	}
	if p.protocol == drivers.Binary {
		return family.AskOwners(ctx, p.Pool, keys, p.client.getBinary)
	}
	return family.AskOwners(ctx, p.Pool, keys, p.peek)
}

func (p *peeker) Expiring(ctx context.Context, keys []string) ([]string, error) {
	if p.protocol != drivers.Text || p.client.Deployment.Speaks(ctx, p.ttlProtocol) != nil {
		return nil, nil
	}
	return family.AskOwners(ctx, p.Pool, keys, p.expiring)
}

// Get reads keys in the text protocol.
func (m Client) Get(c *family.Conn, keys []string) (items []family.Item, err error) {
	var requests []string
	for some := range slices.Chunk(keys, keysPerGet) {
		requests = append(requests, "get "+strings.Join(some, " ")+"\r\n")
	}
	err = c.Pipeline(strings.Join(requests, ""), len(requests), m.Timeout, func(int) error {
		last, err := mctext.Read(c.In, workload.TextItems, func(v mctext.Item) {
			items = append(items, family.Item{Key: v.Key, Samples: []string{v.Data}, Bytes: int64(v.Size), Flagged: v.Flags != "0"})
		})
		if err == nil && string(last) != "END" {
			return family.ServerSaid(string(last))
		}
		return err
	})
	return items, err
}

func (m Client) getBinary(c *family.Conn, keys []string) (items []family.Item, err error) {
	var requests strings.Builder
	for _, key := range keys {
		requests.WriteString(mcbin.Request(mcbin.GetKQ, key, ""))
	}
	err = c.Pipeline(requests.String()+mcbin.Request(mcbin.Noop, "", ""), 1, m.Timeout, func(int) error {
		for ; ; c.In.Budget = family.MaxReply {
			reply, err := mcbin.Read(c.In)
			if err != nil || reply.Opcode == mcbin.Noop {
				return err
			}
			if reply.Status != mcbin.Success {
				return family.ServerSaid(reply.Value)
			}
			flagged := strings.Trim(reply.Extras, "\x00") != ""
			items = append(items, family.Item{Key: reply.Key, Samples: []string{reply.Value}, Bytes: int64(reply.Size), Flagged: flagged})
		}
	})
	return items, err
}
