package cmd

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/dashboards/metrics"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

type metricsFlags struct {
	address string
	wait    time.Duration
}

func (f *metricsFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.address, "metrics", "", "serve Prometheus metrics at `ADDR`, such as 127.0.0.1:9464")
	cmd.Flags().DurationVar(&f.wait, "metrics-wait", 0, "at the end, wait up to `TIME` for a scrape of the final totals")
}

// serve starts the endpoint if one was asked for, and returns an observer that feeds it as well.
func (f *metricsFlags) serve(cmd *cobra.Command, observer study.Observer) (both study.Observer, stop func(), err error) {
	switch {
	case f.wait < 0:
		return observer, nil, withStatus(exitUsage, fmt.Errorf("--metrics-wait: %s is negative", f.wait))
	case f.address == "" && f.wait > 0:
		return observer, nil, withStatus(exitUsage, errors.New("--metrics-wait only applies to --metrics"))
	case !cmd.Flags().Changed("metrics"):
		return observer, func() {}, nil
	}
	listener, err := f.listen()
	if err != nil {
		return observer, nil, err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "pipegauge: metrics at http://%s/metrics\n", listener.Addr())

	endpoint := &metricsEndpoint{exporter: metrics.New(), scraped: make(chan struct{})}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", endpoint)
	routes.Handle("GET /{$}", http.RedirectHandler("/metrics", http.StatusFound))
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second, WriteTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // it ends only with the server

	measured := false
	both = observer
	both.Interval = func(run report.Run, interval report.Interval) {
		measured = true
		endpoint.exporter.Observe(run, interval)
		if observer.Interval != nil {
			observer.Interval(run, interval)
		}
	}
	return both, func() {
		if measured {
			endpoint.awaitScrape(cmd.Context(), f.wait)
		}
		// A scrape under way may finish, but a stuck one must not hold up the result.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(cmd.Context()), time.Second)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close()
		}
	}, nil
}

func (f *metricsFlags) listen() (net.Listener, error) {
	if _, port, err := net.SplitHostPort(f.address); err != nil || port == "" {
		return nil, withStatus(exitUsage, fmt.Errorf(
			"--metrics: %q is not an address such as 127.0.0.1:9464, or :9464 for every interface", f.address))
	}
	listener, err := net.Listen("tcp", f.address)
	if err != nil {
		return nil, withStatus(exitUsage, fmt.Errorf("--metrics: %w", err))
	}
	return listener, nil
}

// metricsEndpoint tells when the final totals have been scraped.
type metricsEndpoint struct {
	exporter *metrics.Exporter
	ended    atomic.Bool
	once     sync.Once
	scraped  chan struct{}
}

func (e *metricsEndpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	final := e.ended.Load()
	e.exporter.ServeHTTP(w, r)
	if final {
		e.once.Do(func() { close(e.scraped) })
	}
}

func (e *metricsEndpoint) awaitScrape(ctx context.Context, limit time.Duration) {
	e.exporter.Idle()
	e.ended.Store(true)
	select {
	case <-e.scraped:
	case <-ctx.Done():
	case <-time.After(limit):
	}
}
