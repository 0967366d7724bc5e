package engine

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/target"
)

// worker is one event loop. It shares nothing with the others while commands flow.
type worker struct {
	_ cpu.CacheLinePad

	config   *Config
	options  drivers.Options
	protocol drivers.Protocol
	poller   poller

	now instant // the latest reading of the clock
	phase
	timers timers

	issuer            // draws commands and routes them
	outbox            // holds their bytes until they are written
	in         []byte // takes each read
	resender          // holds those that must be sent again
	recorder          // counts them for the collector
	lag        lagMeter
	dialer     dialer
	firstDials []time.Duration
	outage     *outage // nil while all is well

	usualLatency atomic.Int64 // the p95 of the last interval without an outage, from the collector

	alerted     atomic.Bool // a dial has ended or the run was interrupted
	interrupted atomic.Bool
}

func newWorker(config *Config) (*worker, error) {
	w := &worker{
		config: config, options: config.Deployment.DriverOptions(),
		issuer:   issuer{layout: config.Deployment.Layout()},
		in:       make([]byte, drivers.MaxUnparsed+readSize),
		recorder: newRecorder(!config.Portable && config.Deployment.About().Product == "built-in", config.paced()),
	}
	w.options.NoReply, w.options.OnError, w.options.OnSkip = config.NoReply, w.onError, w.onSkip
	w.lender = w.lend
	w.protocol = config.Driver.Protocol(w.options)
	open := newEpoller
	if config.Portable {
		open = newStreamPoller
	}
	var err error
	if w.poller, err = open(); err != nil {
		return nil, errors.New(target.Advise(err.Error()))
	}
	w.dialer.ctx, w.dialer.cancel = context.WithCancel(context.Background())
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

func (w *worker) close() {
	w.dialer.close()
	for c := range w.conns {
		if c.link != nil {
			c.link.close()
		}
	}
	w.poller.close()
}
