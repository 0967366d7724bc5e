package engine

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pipegauge/pipegauge/internal/target"
)

// parallelDials is well under the listen backlog of any server.
const parallelDials = 16

// Dials leave more garbage than their connections keep. Collecting it after so many keeps the heap from doubling.
const dialsPerCollection = 500

// connect opens a socket from every client to every node.
func connect(ctx context.Context, workers []*worker) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var dials sync.WaitGroup
	var attaching sync.Mutex
	slots := make(chan struct{}, parallelDials)
	begun, collectAt := 0, dialsPerCollection
	for _, w := range workers {
		for _, cl := range w.clients {
			for _, node := range w.layout.Nodes {
				if ctx.Err() != nil {
					break
				}
				if begun++; begun == collectAt {
					runtime.GC()
					collectAt += max(dialsPerCollection, begun/16)
				}
				c := cl.connTo(node)
				slots <- struct{}{}
				dials.Go(func() {
					defer func() { <-slots }()
					socket, err := w.dial(ctx, node)
					attaching.Lock()
					defer attaching.Unlock()
					if err := w.attach(dialed{conn: c, socket: socket, err: err}); err != nil {
						fail(err)
					}
				})
			}
		}
	}
	dials.Wait()
	if err := context.Cause(ctx); err != nil {
		return err
	}
	return workers[0].openIdle(ctx)
}

// dial opens a socket that is ready for commands, and times that. Any goroutine may call it.
func (w *worker) dial(ctx context.Context, node int) (net.Conn, error) {
	began := clock()
	socket, err := w.config.Deployment.Dial(ctx, node, w.protocol)
	if err != nil {
		return nil, err
	}
	took := clock() - began
	if w.config.ReconnectEvery > 0 {
		resetOnClose(socket)
	}
	w.dialer.mu.Lock()
	defer w.dialer.mu.Unlock()
	w.dialer.times = append(w.dialer.times, took)
	return socket, nil
}

// dialer opens sockets off the worker's thread.
type dialer struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu     sync.Mutex
	dialed []dialed
	times  []time.Duration // of the dials since the last interval

	idleClosed atomic.Int64 // by the server, likewise
}

// takeTimes returns those of the dials since it was last called.
func (d *dialer) takeTimes() []time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	times := d.times
	d.times = nil
	return times
}

type dialed struct {
	conn   *conn
	socket net.Conn
	err    error
}

func (d *dialer) collect() []dialed {
	d.mu.Lock()
	defer d.mu.Unlock()
	all := d.dialed
	d.dialed = nil
	return all
}

func (d *dialer) close() {
	d.cancel()
	d.running.Wait()
	for _, late := range d.collect() {
		if late.err == nil {
			_ = late.socket.Close()
		}
	}
}

// redial connects again: at once the first time, then with back-off, for as long as the node is wanted.
func (w *worker) redial(c *conn) {
	if c.dialing {
		return
	}
	if w.retired(c) {
		c.problem, c.replacement = "", false
		return
	}
	var wait time.Duration
	var sooner chan struct{}
	if c.failures > 0 {
		wait = w.backoff(c.node, c.failures)
	}
	if w.outage != nil {
		sooner = w.outage.wake
	}
	c.dialing = true
	c.failures++
	d := &w.dialer
	d.running.Go(func() {
		select {
		case <-time.After(wait):
		case <-sooner:
		case <-d.ctx.Done():
			return
		}
		socket, err := w.dial(d.ctx, c.node)
		d.mu.Lock()
		d.dialed = append(d.dialed, dialed{conn: c, socket: socket, err: err})
		d.mu.Unlock()
		w.alert()
	})
}

// adoptDialed puts new sockets to work.
func (w *worker) adoptDialed() {
	for _, d := range w.dialer.collect() {
		c, wasBroken := d.conn, d.conn.problem != ""
		onPurpose := c.closedIdle || c.replacement
		if c.replacement {
			w.replaced(c)
		}
		c.dialing, c.closedIdle = false, false
		if err := w.attach(d); err != nil {
			if onPurpose { // so it was an outage after all
				w.stats.traffic.Disconnects++
				w.stats.addCause([]byte(err.Error()))
				w.config.Deployment.ExpectFailover()
			}
			c.problem, c.dialFailed = err.Error(), true
			w.dialFailed(c)
			w.encode(c) // starts the clocks of any commands that waited for a replacement
			w.config.Deployment.Refresh()
			w.redial(c)
			continue
		}
		if wasBroken {
			w.stats.traffic.Reconnects++
		}
		if w.outage != nil {
			w.connected(c.node, c.dialFailed)
		}
		c.problem, c.resumed, c.dialFailed = "", w.now, false
		w.flush(c)
	}
}

func (w *worker) attach(d dialed) error {
	if d.err != nil {
		return d.err
	}
	attached, err := w.poller.attach(d.conn, d.socket)
	if err != nil {
		return errors.New(target.Advise(w.describe(d.conn, err)))
	}
	options := w.options
	if _, encrypted := d.socket.(*tls.Conn); !encrypted && !w.config.Portable { // the others copy every byte anyway
		options.Lend = w.lender
	}
	d.conn.link, d.conn.codec, d.conn.lastUsed = attached, w.config.Driver.NewCodec(options), clock()
	return nil
}
