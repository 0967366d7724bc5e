package engine

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/workload"
)

// worker is one event loop. It shares nothing with the others while commands flow.
type worker struct {
	config   *Config
	options  drivers.Options
	protocol drivers.Protocol
	poller   poller
	layout   *target.Layout
	clients  []*client
	dialer   dialer
	portable bool
	// ownCPU has the loop count its thread's CPU time, to tell it from that of a server in this process.
	ownCPU bool

	phase
	now         instant // the latest reading of the clock
	outstanding int
	tally       *tally
	stalls      stalls
	stamps      stamps

	in        []byte
	buffers   [][]byte
	holds     fifo[hold]
	dirty     []*conn // have commands to flush
	resends   []resend
	parked    []resend
	splits    splits
	sequences *sequences      // nil if the load has none
	reading   *conn           // whose replies are being decoded
	drawn     drivers.Command // scratch
	key       []byte          // scratch
	busyText  []byte          // the last TRYAGAIN or the like
	unquoter  workload.Unquoter

	alerted     atomic.Bool // a dial has ended or the run was interrupted
	interrupted atomic.Bool
	full, empty chan *tally // to and from the collector
}

func newWorker(config *Config, portable bool) (*worker, error) {
	w := &worker{
		config: config, options: config.Deployment.DriverOptions(), layout: config.Deployment.Layout(),
		portable: portable, ownCPU: !portable && config.Deployment.About().Product == "built-in",
		in:   make([]byte, drivers.MaxUnparsed+readSize),
		full: make(chan *tally, 16), empty: make(chan *tally, 2),
	}
	w.options.NoReply, w.options.OnError, w.options.OnSkip = config.NoReply, w.onError, w.onSkip
	w.protocol = config.Driver.Protocol(w.options)
	open := newEpoller
	if portable {
		open = newStreamPoller
	}
	var err error
	if w.poller, err = open(); err != nil {
		return nil, errors.New(target.Advise(err.Error()))
	}
	w.dialer.ctx, w.dialer.cancel = context.WithCancel(context.Background())
	w.tally = newTally()
	w.empty <- newTally()
	return w, nil
}

// conns yields every conn of every client.
func (w *worker) conns(yield func(*conn) bool) {
	for _, cl := range w.clients {
		for _, c := range cl.conns {
			if c != nil && !yield(c) {
				return
			}
		}
	}
}

// alert has the loop look at what other goroutines left for it.
func (w *worker) alert() {
	w.alerted.Store(true)
	w.poller.wake()
}

// run is the event loop of one phase.
func (w *worker) run() {
	if !w.portable {
		// Left free, the loop moves to another thread whenever it is preempted, which shows in the tail.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		if w.pacing != nil {
			defer wakePromptly()()
		}
	}
	w.begin()
	for {
		wake := w.step()
		if w.outstanding == 0 && w.exhausted() {
			break
		}
		idleFrom := clock()
		if idleFrom-w.stalls.checked > cpuCheckEvery {
			w.checkCPU(idleFrom)
		}
		events := w.poller.wait(idleFrom, wake)
		w.now = clock()
		w.tally.idle += w.now - idleFrom
		w.stalls.idle += w.now - idleFrom
		w.stalls.asleep = span{idleFrom, w.now}
		if w.stalls.workDue < w.now-shortestStall {
			w.overslept(w.stalls.workDue)
		}
		for _, e := range events {
			if e.writable {
				w.write(e.conn)
			}
			// One read each, so that no conn can starve the others.
			if c := e.conn; e.readable && c.link != nil {
				kept := copy(w.in, c.unparsed)
				n, arrived, at, err := c.link.read(w.in[kept:], w.wantStamp())
				w.received(c, kept, n, arrived, at, err)
			}
			// This is flushDirty, spelled out. A system call leaves the processor unable to predict the
			// returns that follow it, so each frame above one costs about 1% at depth 1.
			for _, c := range w.dirty {
				w.encode(c)
				if data := c.unwritten(); len(data) > 0 {
					w.wrote(c, c.link.write(data))
				}
			}
			w.dirty = w.dirty[:0]
			if w.holds.len() > 0 {
				w.release(w.now)
			}
			// Reading every reply first would leave the server idle meanwhile.
			if w.config.WholeBatches && w.pacing.next <= w.now {
				w.dispatch()
			}
		}
	}
	w.conclude()
}

// step does what is due by the clock, and returns when something next will be.
func (w *worker) step() instant {
	if w.alerted.Load() {
		w.alerted.Store(false)
		w.adoptDialed()
		if w.interrupted.Load() {
			w.stop(min(w.config.Timeout, w.config.RTT+interruptGrace))
		}
	}
	if w.layout != w.config.Deployment.Layout() {
		w.adoptLayout()
	}
	if w.now >= w.nextChore {
		w.chores()
	}
	wake := never
	if w.pacing != nil {
		wake = w.dispatch()
	}
	if w.release(w.now); w.holds.len() > 0 {
		wake = min(wake, w.holds.front().until)
	}
	if !w.stamps.given && w.outstanding > 0 {
		wake = min(wake, w.now-w.now%heartbeatEvery+heartbeatEvery)
	}
	w.stalls.workDue = wake
	return min(wake, w.nextChore)
}

// interruptGrace is how long replies are awaited after an interrupt.
const interruptGrace = 500 * time.Millisecond

// chores is the part of step that is rarely due.
func (w *worker) chores() {
	for w.nextTick <= w.now && w.nextTick < w.end {
		w.handOver(0)
		w.nextTick += w.config.Interval
	}
	if w.now >= w.nextExpiry {
		w.nextExpiry = w.expire()
	}
	if w.pacing != nil && w.now >= w.lastCall {
		if unsent := w.pacing.drop(w.end); unsent > 0 {
			w.tally.unsent += unsent
			w.pacing.quickest = 0 // it ran flat out, and is timed like a closed loop
		}
	}
	if w.warmup && w.now >= w.deadline {
		w.deadline = max(w.deadline, w.lastReply+w.warmupPatience())
	}
	if w.now >= w.deadline {
		w.abandon()
	}
	w.nextChore = min(w.unpark(), w.nextExpiry)
	for _, moment := range [...]instant{w.nextTick, w.scheduleEnd, w.end, w.lastCall, w.deadline} {
		if moment > w.now {
			w.nextChore = min(w.nextChore, moment)
		}
	}
}

// handOver passes the tally to the collector. The last one says when the measured time ended.
func (w *worker) handOver(until instant) {
	w.poller.syncClock()
	t := w.tally
	t.until = until
	t.elapsed, w.tallyStart = w.now-w.tallyStart, w.now
	if w.ownCPU {
		spent := threadCPU()
		t.cpu, w.tallyCPU = spent-w.tallyCPU, spent
	}
	for c := range w.conns {
		if c.problem != "" {
			t.down++
		}
	}
	if until == 0 {
		select {
		case w.tally = <-w.empty:
		default:
			w.tally = newTally()
		}
		w.tally.byNode = t.byNode
	}
	w.full <- t
}

func (w *worker) close() {
	w.dialer.close()
	for c := range w.conns {
		if c.link != nil {
			c.link.close()
		}
	}
	w.poller.close()
}
