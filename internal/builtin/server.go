// Package builtin is an in-memory cache that speaks as Redis, memcached and ARCUS do,
// so that pipegauge can be tried and tested with nothing else installed.
package builtin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/builtin/memcache"
	"github.com/pipegauge/pipegauge/internal/builtin/redis"
	"github.com/pipegauge/pipegauge/internal/builtin/serve"
	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

// Name is the value of server_name in the server's INFO and stats.
const Name = serve.Name

// The default and the least bound on memory.
const (
	DefaultMemory = 1 << 30
	MinMemory     = 1 << 20
)

// Options configure a server. The zero value is ready to use.
type Options struct {
	// Where each personality listens, as host:port. The default is a free port on loopback.
	Redis, Memcached, Arcus string
	// Memory bounds the bytes of data of the three together. The default is [DefaultMemory].
	Memory int64
}

// Server is a running cache. Each personality has its own listener, keys and counters.
type Server struct {
	store   *store.Store
	addrs   map[drivers.Server]*net.TCPAddr
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start listens, and serves until [Server.Close].
func Start(options Options) (*Server, error) {
	memory := cmp.Or(options.Memory, DefaultMemory)
	if memory < MinMemory {
		return nil, fmt.Errorf("the built-in server needs at least %d bytes of memory, not %d", MinMemory, memory)
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{store: store.New(memory), addrs: map[drivers.Server]*net.TCPAddr{}, stop: stop}
	for _, p := range []struct {
		family  drivers.Server
		addr    string
		service serve.Service
	}{
		{drivers.Redis, options.Redis, redis.New(s.store)},
		{drivers.Memcached, options.Memcached, memcache.NewMemcached(s.store)},
		{drivers.Arcus, options.Arcus, memcache.NewArcus(s.store)},
	} {
		listener, err := net.Listen("tcp", cmp.Or(p.addr, "127.0.0.1:0"))
		if err != nil {
			_ = s.Close()
			return nil, fmt.Errorf("the built-in server's %s port: %w", p.family, err)
		}
		s.addrs[p.family] = listener.Addr().(*net.TCPAddr)
		s.running.Go(func() { <-ctx.Done(); _ = listener.Close() })
		s.running.Go(func() { s.accept(ctx, listener, p.service) })
	}
	s.running.Go(func() { s.sweep(ctx) })
	return s, nil
}

// Addr returns the host:port of a personality.
func (s *Server) Addr(family drivers.Server) string { return s.addrs[family].String() }

// OnLoopback reports whether a personality can be reached from this machine only.
func (s *Server) OnLoopback(family drivers.Server) bool { return s.addrs[family].IP.IsLoopback() }

// URL returns a personality as a target.
func (s *Server) URL(family drivers.Server) string { return string(family) + "://" + s.Addr(family) }

// Close drops all connections, and returns when nothing of the server runs. It never fails.
func (s *Server) Close() error {
	s.stop()
	s.running.Wait()
	return nil
}

func (s *Server) accept(ctx context.Context, listener net.Listener, service serve.Service) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(10 * time.Millisecond) // out of descriptors, until a connection ends
			continue
		}
		s.running.Go(func() {
			defer conn.Close()
			defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
			serve.Conn(conn, s.store, service)
		})
	}
}

func (s *Server) sweep(ctx context.Context) {
	tick := time.NewTicker(100 * time.Millisecond)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			s.store.Lock()
			s.store.Sweep()
			s.store.Unlock()
		}
	}
}
