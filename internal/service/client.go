package service

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

const (
	maxEventBytes = 64 << 20
	retryPause    = 250 * time.Millisecond
	// patience is how long a client tries to find a service again: long enough for a restart.
	patience = 15 * time.Second
)

// Client carries out plans on a service.
type Client struct {
	base, token string
	http        *http.Client
	patience    time.Duration
}

// NewClient returns a client of the service at an http or https URL. Nil authorities are the system's.
func NewClient(base *url.URL, token string, authorities *x509.CertPool) *Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = &tls.Config{RootCAs: authorities, MinVersion: tls.VersionTLS12}
	transport.ResponseHeaderTimeout = writeTimeout
	return &Client{
		base: strings.TrimRight(base.String(), "/"), token: token, patience: patience,
		// A redirect would take a scenario's secrets somewhere that the user did not name.
		http: &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
	}
}

// Link is the address at which people can watch a run.
func (c *Client) Link(run Run) string { return c.base + "/#/runs/" + run.ID }

// Submit queues a plan.
func (c *Client) Submit(ctx context.Context, p *plan.Plan) (Run, error) {
	var run Run
	scenario, err := p.SelfContained()
	if err != nil {
		return run, study.UsageError{Err: err}
	}
	body, err := c.call(ctx, http.MethodPost, runsPath, scenario, "")
	if err != nil {
		return run, err
	}
	defer body.Close()
	if json.NewDecoder(body).Decode(&run) != nil || !usableID.MatchString(run.ID) {
		return run, fmt.Errorf("%s does not answer as pipegauge serve does", c.base)
	}
	return run, nil
}

// Await follows a submitted run to its end and returns as [study.Execute] does. The end of ctx stops the run.
// The observer's Interval gets only the setting of each run.
func (c *Client) Await(ctx context.Context, run Run, observer study.Observer) (*report.Result, error) {
	defer c.http.CloseIdleConnections()
	path := runsPath + "/" + run.ID
	following, abandon := context.WithCancelCause(context.WithoutCancel(ctx))
	defer abandon(nil)
	defer context.AfterFunc(ctx, func() {
		body, err := c.call(following, http.MethodPost, path+"/stop", nil, "")
		if err != nil {
			abandon(fmt.Errorf("cannot stop the run: %w", err))
			return
		}
		_ = body.Close()
	})()

	f := follower{run: run, observer: observer}
	if err := c.follow(following, path, &f); err != nil {
		return nil, fmt.Errorf("lost track of run %s: %w", run.ID, err)
	}
	var result *report.Result
	if f.run.HasResult {
		body, err := c.call(following, http.MethodGet, path+"/report", nil, "")
		if err == nil {
			defer body.Close()
			result, err = report.Read(body)
		}
		if err != nil {
			return nil, fmt.Errorf("fetch the result of run %s: %w", run.ID, err)
		}
	}
	switch problem := errors.New(f.run.Problem); {
	case f.run.State == stateDone && result != nil:
		return result, nil
	case f.run.Refused:
		return result, study.UsageError{Err: problem}
	default:
		return result, problem
	}
}

// follow reads events until the run has ended, and takes up a broken stream where it left off.
func (c *Client) follow(ctx context.Context, path string, f *follower) error {
	heard := time.Now()
	for {
		body, err := c.call(ctx, http.MethodGet, path+"/events", nil, f.lastID)
		if err == nil {
			before := f.events
			err = f.read(body)
			_ = body.Close()
			if f.events > before {
				heard = time.Now()
			}
		}
		refusal, refused := errors.AsType[*Refusal](err)
		switch {
		case f.run.State.ended():
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case refused && refusal.Status < http.StatusTooManyRequests, time.Since(heard) > c.patience:
			return err
		}
		time.Sleep(retryPause)
	}
}

// call returns the body of a successful answer.
func (c *Client) call(ctx context.Context, method, path string, scenario []byte, lastEvent string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.base+path, bytes.NewReader(scenario))
	if err != nil {
		return nil, err
	}
	if scenario != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if lastEvent != "" {
		request.Header.Set("Last-Event-ID", lastEvent)
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s: %w", c.base, errors.Unwrap(err))
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	refusal := &Refusal{Status: response.StatusCode}
	text, _ := io.ReadAll(io.LimitReader(response.Body, 1<<16)) // the status says enough without it
	switch {
	case json.Unmarshal(text, refusal) == nil && refusal.Message != "":
		return nil, refusal
	case bytes.Contains(text, []byte("HTTP request to an HTTPS server")):
		return nil, fmt.Errorf("%s speaks TLS; use https://", request.URL.Host)
	}
	return nil, fmt.Errorf("%s answered %s, and not as pipegauge serve does", c.base, response.Status)
}

// follower turns a run's events into calls of an observer.
type follower struct {
	run      Run
	observer study.Observer
	lastID   string
	events   int
}

// read returns nil only when the run has ended.
func (f *follower) read(stream io.Reader) error {
	lines := bufio.NewScanner(stream)
	lines.Buffer(nil, maxEventBytes)
	fields := map[string]string{}
	for lines.Scan() {
		if name, value, isField := strings.Cut(lines.Text(), ": "); isField {
			fields[name] = value
			continue
		}
		if err := f.handle(fields["event"], []byte(fields["data"])); err != nil || f.run.State.ended() {
			return err
		}
		if f.events++; fields["id"] != "" {
			f.lastID = fields["id"]
		}
		clear(fields)
	}
	return errors.Join(errors.New("the stream of events broke off"), lines.Err())
}

func (f *follower) handle(event string, data []byte) (err error) {
	var progress study.Progress
	switch event {
	case eventRun:
		var run Run
		if err = json.Unmarshal(data, &run); err == nil {
			f.run = run
		}
		if run.State == stateQueued {
			progress = study.Progress{Phase: "queued", Detail: fmt.Sprintf("place %d", run.Position)}
		}
	case eventProgress:
		err = json.Unmarshal(data, &progress)
	case eventInterval:
		var s snapshot
		if err = json.Unmarshal(data, &s); err == nil && f.observer.Interval != nil {
			f.observer.Interval(s.setting(), s.Interval)
		}
	}
	if progress.Phase != "" && f.observer.Progress != nil {
		f.observer.Progress(progress)
	}
	return err
}
