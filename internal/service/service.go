// Package service runs studies for others over HTTP, one at a time, and keeps their results in a folder.
package service

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/net/netutil"

	"github.com/pipegauge/pipegauge/dashboards/metrics"
	"github.com/pipegauge/pipegauge/internal/allow"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
)

const (
	maxClients     = 256 // HTTP connections
	maxFollowers   = 128 // leaves connections for those who want to stop a run
	maxHeaderBytes = 32 << 10
	headerTimeout  = 10 * time.Second
	readTimeout    = 30 * time.Second
	writeTimeout   = time.Minute
	// lastCall is how long those who followed a run that shutdown cut short have to ask for its result.
	lastCall = time.Second
)

// Options configure a service.
type Options struct {
	Data        string           // the folder of the history
	Token       string           // empty asks for none
	Certificate *tls.Certificate // nil is plain HTTP
	Hosts       []string         // Host headers to accept, beside loopback, the address reached and the certificate's names
	Allow       *allow.List
	Limits      Limits
	Rig         func(*plan.Plan) (study.Rig, error)
	OnAgents    bool // Rig makes the load on other machines
	Log         *log.Logger
}

// Service is a queue of runs and their history.
type Service struct {
	options   Options
	queue     *queue
	followers chan struct{}
	exporter  *metrics.Exporter
	ended     *prometheus.CounterVec
}

// Open takes the history's folder, which [Service.Serve] gives up when it returns.
func Open(options Options) (*Service, error) {
	h, err := openHistory(options.Data, options.Log)
	if err != nil {
		return nil, err
	}
	s := &Service{options: options, followers: make(chan struct{}, maxFollowers)}
	if s.queue, err = newQueue(h, options.Limits.Queue); err != nil {
		h.close()
		return nil, err
	}
	s.ended = prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "pipegauge_serve_runs_ended_total", Help: "Runs that began and have ended, by their last state.",
	}, []string{"state"})
	for _, last := range []state{stateDone, stateStopped, stateFailed, stateInterrupted} {
		s.ended.WithLabelValues(string(last))
	}
	collectors := []prometheus.Collector{s.ended}
	for _, each := range states {
		collectors = append(collectors, prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "pipegauge_serve_runs", Help: "Runs in the queue and the history, by state.", ConstLabels: prometheus.Labels{"state": string(each)},
		}, func() float64 { return float64(s.queue.count(each)) }))
	}
	s.exporter = metrics.New(collectors...)
	return s, nil
}

// Serve answers on the listener until ctx ends. It then stops the run under way and saves what that measured.
func (s *Service) Serve(ctx context.Context, listener net.Listener) error {
	defer s.queue.history.close()
	server := &http.Server{
		Handler: s.handler(), ErrorLog: s.options.Log, MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout,
	}
	listener = netutil.LimitListener(listener, maxClients)
	if certificate := s.options.Certificate; certificate != nil {
		listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{*certificate}, MinVersion: tls.VersionTLS12})
	}
	ctx, cancel := context.WithCancel(ctx)
	served := make(chan error, 1)
	go func() {
		defer cancel()
		served <- server.Serve(listener)
	}()

	if s.work(ctx) {
		time.Sleep(lastCall)
	}
	closing, giveUp := context.WithTimeout(context.WithoutCancel(ctx), lastCall)
	defer giveUp()
	if server.Shutdown(closing) != nil {
		_ = server.Close()
	}
	if err := <-served; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serve: %w", err)
	}
	return nil
}
