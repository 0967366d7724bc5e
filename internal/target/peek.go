package target

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
)

// ErrNoStore means that a server answers, but not as one that keeps data does.
var ErrNoStore = errors.New("it does not answer as a store of keys does")

const (
	peekBytes    = 64 // of each value or element
	peekElements = 8
)

// Item is the beginning of what a key holds.
type Item struct {
	Key        string
	Collection bool
	// Samples are the first bytes of the value, or of a few elements. A type that cannot be read has none.
	Samples []string
	Bytes   int64 // of the value; of a collection, as its samples suggest
	Empty   bool  // an ARCUS collection with no element and no TTL, as deletes leave one
	Flagged bool  // it has memcached's client flags, which pipegauge leaves at 0
}

// Peeker reads keys without changing them or their TTLs, on a connection to each primary. It is for one goroutine.
type Peeker struct {
	d        *Deployment
	protocol drivers.Protocol
	sessions map[int]*session
	plainGet bool // the server will not tell a key's type
}

// Peeker returns one that the caller must close.
func (d *Deployment) Peeker() *Peeker {
	return &Peeker{d: d, protocol: d.found.protocol, sessions: map[int]*session{}}
}

// Close ends its connections.
func (p *Peeker) Close() {
	for _, s := range p.sessions {
		s.close()
	}
	clear(p.sessions)
}

// Peek returns the items of those keys that exist, in any order.
func (p *Peeker) Peek(ctx context.Context, keys []string) ([]Item, error) {
	if p.protocol == drivers.RESP {
		return p.peekRedis(ctx, keys)
	}
	if p.protocol == drivers.Text && slices.ContainsFunc(keys, unfitForText) {
		p.Close()
		p.protocol = drivers.Binary
	}
	var items []Item
	err := p.onOwners(ctx, keys, func(s *session, own []string) error {
		found, err := p.peekMemcache(s, own)
		items = append(items, found...)
		return err
	})
	return items, err
}

func unfitForText(key string) bool {
	return strings.ContainsFunc(key, func(r rune) bool { return r <= ' ' || r == 0x7f })
}

// Expiring returns those of the keys that are known to have a TTL.
func (p *Peeker) Expiring(ctx context.Context, keys []string) (expiring []string, err error) {
	if p.protocol == drivers.RESP {
		return p.expiringRedis(ctx, keys)
	}
	if p.protocol != drivers.Text || !p.d.found.arcus && p.d.Speaks(ctx, drivers.Meta) != nil {
		return nil, nil
	}
	err = p.onOwners(ctx, keys, func(s *session, own []string) error {
		found, err := p.expiringMemcache(s, own)
		expiring = append(expiring, found...)
		return err
	})
	return expiring, err
}

// onOwners runs an exchange with each primary about its share of the keys.
func (p *Peeker) onOwners(ctx context.Context, keys []string, exchange func(s *session, own []string) error) error {
	for node, indexes := range p.byNode(len(keys), func(i int) string { return keys[i] }) {
		own := make([]string, len(indexes))
		for i, index := range indexes {
			own[i] = keys[index]
		}
		if err := p.on(ctx, node, func(s *session) error { return exchange(s, own) }); err != nil {
			return err
		}
	}
	return nil
}

// byNode deals the numbers below n to the primaries of their keys.
func (p *Peeker) byNode(n int, key func(i int) string) map[int][]int {
	layout, shares := p.d.Layout(), map[int][]int{}
	for i := range n {
		node := layout.Route([]byte(key(i)), false, 0)
		shares[node] = append(shares[node], i)
	}
	return shares
}

// on runs an exchange with a node.
func (p *Peeker) on(ctx context.Context, node int, exchange func(*session) error) error {
	s := p.sessions[node]
	if s == nil {
		var err error
		if s, err = p.d.reader(ctx, node, p.protocol); err != nil {
			return err
		}
		s.in = bufio.NewReaderSize(s.conn, 64<<10)
		p.sessions[node] = s
	}
	err := s.within(ctx, p.d.options.Timeout, func() error { return exchange(s) })
	if err != nil {
		s.close()
		delete(p.sessions, node)
		return atNode(p.d.Address(node), withoutAddresses(err))
	}
	return nil
}

// pipeline reads n replies while it writes their requests, which may be more than the sockets hold.
// Each reply has the whole timeout.
func (p *Peeker) pipeline(s *session, requests string, n int, read func(i int) error) error {
	written := make(chan struct{})
	go func() {
		defer close(written)
		_, _ = io.WriteString(s.conn, requests) // a failure shows in the replies
	}()
	defer func() { <-written }()
	for i := range n {
		if s.budget = maxReply; s.in.Buffered() == 0 {
			_ = s.conn.SetDeadline(time.Now().Add(p.d.options.Timeout))
		}
		if err := read(i); err != nil {
			s.close()
			return err
		}
	}
	return nil
}

// head reads a value of n bytes and what follows it, and keeps only the beginning.
func (s *session) head(n, trailing int) (string, error) {
	if n < 0 {
		return "", errMalformed
	}
	start, err := s.in.Peek(min(n, peekBytes))
	if err != nil {
		return "", err
	}
	text := string(start)
	_, err = s.in.Discard(n + trailing)
	return text, err
}
