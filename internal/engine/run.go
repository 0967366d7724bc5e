package engine

import (
	"context"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/report"
)

// Run connects, warms up, measures and disconnects. It calls emit, on the caller's goroutine, with
// each interval; their sum is the result. Any error but [ErrGaveUp] means that nothing was measured.
// When ctx ends it stops issuing, waits briefly for what is in flight and emits the last interval.
func Run(ctx context.Context, config Config, emit func(report.Interval)) error {
	if err := config.normalize(); err != nil {
		return err
	}
	workers, err := newWorkers(&config)
	defer func() {
		for _, w := range workers {
			w.close()
		}
	}()
	if err != nil {
		return err
	}
	if err := connect(ctx, workers); err != nil {
		return err
	}
	defer interruptWith(ctx, workers)()

	startAt := config.StartAt
	if config.Warmup > 0 {
		if _, err := prepare(ctx, workers, true, startAt); err != nil {
			return err
		}
		launch(workers).Wait()
		startAt = time.Time{}
	}
	start, err := prepare(ctx, workers, false, startAt)
	if err != nil {
		return err
	}
	// The buffer keeps a slow reader, such as a paused terminal, from holding up the workers.
	intervals := make(chan report.Interval, 512)
	go collect(&config, workers, start, intervals)
	defer launch(workers).Wait()
	for interval := range intervals {
		emit(interval)
	}
	return whyGaveUp(workers)
}

// newWorkers deals the clients out. It returns the workers that it made even if it fails.
func newWorkers(config *Config) ([]*worker, error) {
	var workers []*worker
	for range config.Threads {
		w, err := newWorker(config)
		if err != nil {
			return workers, err
		}
		workers = append(workers, w)
	}
	for i, w := range workers {
		w.addClients(i, len(workers))
	}
	return workers, nil
}

// addClients gives a worker every nth client from the first, each with a conn to every node.
// They lie side by side with a spare one at the end, so that no cache line holds those of two workers.
func (w *worker) addClients(first, n int) {
	count := (w.config.Connections - first + n - 1) / n
	clients, conns := make([]client, count+1), make([]conn, count*len(w.layout.Nodes)+1)
	w.clients = make([]*client, count)
	for i := range count {
		cl := &clients[i]
		w.clients[i], cl.index = cl, first+i*n
		for _, node := range w.layout.Nodes {
			cl.conns, conns[0] = withIndex(cl.conns, node), conn{client: cl, node: node}
			cl.conns[node], conns = &conns[0], conns[1:]
		}
	}
}

// interruptWith stops the workers when ctx ends. Call the function it returns before closing them.
func interruptWith(ctx context.Context, workers []*worker) (release func()) {
	told := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(told)
		for _, w := range workers {
			w.interrupted.Store(true)
			w.alert()
		}
	})
	return func() {
		if !stop() {
			<-told
		}
	}
}

// startLead gives every worker time to be running when a phase starts.
const startLead = 300 * time.Microsecond

// prepare readies the workers for a phase, and returns shortly before its start.
func prepare(ctx context.Context, workers []*worker, warmup bool, at time.Time) (instant, error) {
	for i, w := range workers {
		w.load(i, warmup)
	}
	if early := time.Until(at) - 2*time.Millisecond; !at.IsZero() && early > 0 {
		select {
		case <-time.After(early):
		case <-ctx.Done():
		}
	}
	start := clock() + max(time.Until(at), startLead)
	for i, w := range workers {
		w.plan(i, warmup, start)
	}
	return start, ctx.Err()
}

func launch(workers []*worker) *sync.WaitGroup {
	var running sync.WaitGroup
	for _, w := range workers {
		running.Go(w.run)
	}
	return &running
}
