package engine

import (
	"context"
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

// idleRetry is the wait before an idle connection is opened again, if the last was refused or closed at once.
const idleRetry = time.Second

// openIdle opens [Config.IdleConnections] to every node. The worker's dialer holds them, off its thread, until it closes.
func (w *worker) openIdle(ctx context.Context) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var dials sync.WaitGroup
	slots := make(chan struct{}, parallelDials)
	for _, node := range w.layout.Nodes {
		for i := 0; i < w.config.IdleConnections && ctx.Err() == nil; i++ {
			slots <- struct{}{}
			dials.Go(func() {
				defer func() { <-slots }()
				socket, err := w.dial(ctx, node)
				if err != nil {
					fail(fmt.Errorf("--idle-connections %d: %w", w.config.IdleConnections, err))
					return
				}
				w.dialer.running.Go(func() { w.holdIdle(node, socket, slots) })
			})
		}
	}
	dials.Wait()
	return context.Cause(ctx)
}

// holdIdle keeps one idle connection, and opens another whenever the server closes it, as a pool would.
func (w *worker) holdIdle(node int, socket net.Conn, slots chan struct{}) {
	d := &w.dialer
	for {
		opened := clock()
		if socket != nil {
			awaitClose(d.ctx, socket)
			if d.ctx.Err() == nil {
				d.idleClosed.Add(1)
			}
		}
		if clock()-opened < leastIdle {
			select {
			case <-time.After(idleRetry):
			case <-d.ctx.Done():
			}
		}
		if d.ctx.Err() != nil {
			return
		}
		slots <- struct{}{}
		socket, _ = w.dial(d.ctx, node) // the working connections tell of an outage
		<-slots
	}
}

func awaitClose(ctx context.Context, socket net.Conn) {
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	// Anything that it reads is the server's goodbye.
	_, _ = io.ReadFull(socket, make([]byte, 1))
}
