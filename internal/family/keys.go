package family

import (
	"context"
	"errors"
	"fmt"

	"github.com/pipegauge/pipegauge/internal/proto"
)

// Why a server's keys cannot be looked at.
var (
	ErrCannotList = errors.New("the server does not list its keys")
	ErrNoStore    = errors.New("it does not answer as a store of keys does")
)

// How much is looked at.
const (
	PeekBytes    = 64 // of each value or element
	PeekElements = 8
	ListBatch    = 1000 // keys
)

// Item is the beginning of what a key holds.
type Item struct {
	Key        string
	Collection bool
	// Samples are the first bytes of the value, or of a few elements. A type that cannot be read has none.
	Samples []string
	Bytes   int64 // of the value; of a collection, as its samples suggest
	Empty   bool  // a collection with no element and no TTL, as deletes can leave one
	Flagged bool  // it has client flags, which pipegauge leaves at 0
}

// Peeker reads keys without changing them or their TTLs. It is for one goroutine, which must close it.
type Peeker interface {
	// Peek returns the items of those keys that exist, in any order.
	Peek(ctx context.Context, keys []string) ([]Item, error)
	// Expiring returns those of the keys that are known to have a TTL.
	Expiring(ctx context.Context, keys []string) ([]string, error)
	Close()
}

// Scan lists keys by a cursor that begins and ends at "0". Page reads the keys at one, and the next cursor.
func (b *Base) Scan(ctx context.Context, c *Conn, visit func([]string) error, page func(cursor string) ([]string, string, error)) error {
	for cursor := "0"; ; {
		var keys []string
		err := c.Within(ctx, b.Timeout, func() (err error) {
			keys, cursor, err = page(cursor)
			return err
		})
		if err != nil || cursor == "" {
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

// Pool is a peeker's connections, one to each node that it has asked.
type Pool struct {
	base    *Base
	prepare func(*Conn) error
	conns   map[int]*Conn
}

// NewPool returns a pool whose connections begin with prepare, and keep [PeekBytes] of each value.
func NewPool(b *Base, prepare func(*Conn) error) *Pool { return &Pool{b, prepare, map[int]*Conn{}} }

// Close ends the connections. The pool can be used again.
func (p *Pool) Close() {
	for _, c := range p.conns {
		_ = c.Close()
	}
	clear(p.conns)
}

// On runs an exchange with a node.
func (p *Pool) On(ctx context.Context, node int, exchange func(*Conn) error) (err error) {
	c, address := p.conns[node], p.base.Deployment.Address(node)
	if c == nil {
		if c, err = p.base.Deployment.Open(ctx, address, p.prepare); err != nil {
			return err
		}
		c.In = proto.NewReader(c.Conn, 64<<10)
		c.In.Keep, p.conns[node] = PeekBytes, c
	}
	if err := c.Within(ctx, p.base.Timeout, func() error { return exchange(c) }); err != nil {
		_ = c.Close()
		delete(p.conns, node)
		return fmt.Errorf("%s: %w", address, WithoutAddresses(err))
	}
	return nil
}

// AskOwners asks each primary about its share of the keys, and joins the answers.
func AskOwners[T any](ctx context.Context, p *Pool, keys []string, ask func(*Conn, []string) ([]T, error)) (all []T, err error) {
	shares := map[int][]string{}
	for _, key := range keys {
		node := p.base.Deployment.Owner(key)
		shares[node] = append(shares[node], key)
	}
	for node, share := range shares {
		if err := p.On(ctx, node, func(c *Conn) error {
			answers, err := ask(c, share)
			all = append(all, answers...)
			return err
		}); err != nil {
			return all, err
		}
	}
	return all, nil
}
