package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/builtin"
	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

// personalities name the listeners of the built-in server, in the order of [known.Families], for what they
// speak rather than for the products that they stand in for.
var personalities = []string{"builtin:resp", "builtin:memcache", "builtin:pipe"}

type local struct {
	plan    *plan.Plan
	builtin *builtin.Server
	sites   []*site
}

// site is one target of the plan, with what has been done to it.
type site struct {
	target     target.Target
	found      report.Target
	deployment *target.Deployment // nil if it could not be opened
	problem    error              // why not
	limits     drivers.Limits
	datasets   map[int]*dataset   // by workload
	setup      map[sentStep]int64 // the round of the data for which each was last sent
	databases  bool               // it is a cluster with several, and a trace may select them
	measured   bool               // a point has run, so its nodes were all up once
	opened     []target.Sample    // the servers' counters before any load, where --verify needs them
}

// Local returns the rig of this machine. It honours the plan's Shard and Shards.
func Local(p *plan.Plan) Rig { return &local{plan: p} }

func (l *local) Another(p *plan.Plan) (Rig, error) { return Local(p), nil }

func (l *local) Prepare(ctx context.Context) ([]report.Target, error) {
	targets, access := l.plan.Targets, l.plan.Access
	if len(targets) == 0 {
		var err error
		if targets, err = l.startBuiltin(); err != nil {
			return nil, fmt.Errorf("start the built-in server: %w", err)
		}
		// Credentials, TLS and the list of allowed addresses are meant for other servers.
		access = target.Options{RESP3: access.RESP3, Timeout: access.Timeout}
	}

	access.KeyPrefix = l.keyPrefix()

	var opening sync.WaitGroup
	for _, t := range targets {
		s := &site{target: t, found: report.Target{URL: t.String(), Server: string(t.Server)}, datasets: map[int]*dataset{}, setup: map[sentStep]int64{}}
		l.sites = append(l.sites, s)
		opening.Go(func() { s.deployment, s.problem = target.Open(ctx, t, access) })
	}
	opening.Wait()

	var found []report.Target
	var problems []error
	for i, s := range l.sites {
		if s.problem != nil {
			problems = append(problems, s.problem)
		} else {
			s.describe(ctx) // one at a time, so that they do not disturb each other's RTT
			s.databases = l.plan.Trace != nil && s.found.Cluster && s.deployment.SelectsDatabases(ctx)
			if l.verifies() && !s.silent() {
				s.opened = s.deployment.Sample(ctx)
			}
		}
		if l.builtin != nil {
			s.found.URL, s.found.Product, s.found.Builtin = personalities[i], family.Builtin, true
		}
		found = append(found, s.found)
	}
	if len(problems) == len(l.sites) {
		return nil, errors.Join(problems...)
	}
	return found, nil
}

// keyPrefix is that of the first generated keys, if there are any.
func (l *local) keyPrefix() string {
	if len(l.plan.Workloads) == 0 || len(l.plan.Workloads[0].Spec.Spaces) == 0 {
		return ""
	}
	return l.plan.Workloads[0].Spec.Spaces[0].KeyPrefix
}

func (l *local) verifies() bool {
	return slices.ContainsFunc(l.plan.Workloads, func(w plan.Workload) bool { return w.Spec.Verify })
}

func (l *local) startBuiltin() ([]target.Target, error) {
	server, err := builtin.Start(builtin.Options{})
	if err != nil {
		return nil, err
	}
	l.builtin = server
	var targets []target.Target
	for _, f := range known.Families[:len(personalities)] {
		targets = append(targets, target.Target{Server: f.Server, Network: "tcp", Addresses: []string{server.Addr(f.Server)}})
	}
	return targets, nil
}

func (s *site) describe(ctx context.Context) {
	about := s.deployment.About()
	s.found = report.Target{
		URL: about.Target, Server: string(about.Server), Product: about.Product, Version: about.Version,
		Builtin: about.Product == family.Builtin, Cluster: about.Cluster, Proxy: about.Proxy, Nodes: max(1, len(s.deployment.Layout().Nodes)),
	}
	if about.Silent {
		return
	}
	s.limits = s.deployment.Limits(ctx)
	if rtt, ok := s.deployment.RTT(ctx); ok {
		s.found.RTT = new(micros(rtt))
	}
}

// family is that of the site's scheme.
func (s *site) family() *family.Family { return known.Family(drivers.Server(s.found.Server)) }

func (s *site) silent() bool { return s.deployment.About().Silent }

// locate finds the site and driver of a point, which may have come over the network.
func (l *local) locate(p Point) (*site, drivers.Driver, error) {
	if p.Target < 0 || p.Target >= len(l.sites) {
		return nil, nil, fmt.Errorf("the plan has no target %d", p.Target)
	}
	s := l.sites[p.Target]
	if s.problem != nil {
		return nil, nil, s.problem
	}
	driver, err := drivers.Lookup(p.Driver)
	if err != nil {
		return nil, nil, UsageError{err}
	}
	return s, driver, nil
}

func (l *local) driverOptions(s *site) drivers.Options {
	options := s.deployment.DriverOptions()
	options.NoReply = l.plan.NoReply
	return options
}

func (l *local) Check(ctx context.Context, p Point) ([]report.Wire, error) {
	load, err := l.open(p)
	if err != nil {
		return nil, err
	}
	defer load.close()

	s, driver := load.site, load.driver
	options := l.driverOptions(s)
	if err := s.accepts(ctx, driver, load.data.needs, options); err != nil {
		return nil, err
	}
	if g := load.data.generator; g != nil {
		if err := s.limits.Check(driver, load.data.needs, g.Elements(), options); err != nil {
			return nil, UsageError{err}
		}
	}
	if err := l.checkSetup(ctx, s, driver, p.Workload); err != nil {
		return nil, err
	}
	wire := make([]report.Wire, 0, len(load.data.needs.Kinds))
	for _, kind := range load.data.needs.Kinds {
		support := driver.Support(kind, options)
		wire = append(wire, report.Wire{Operation: kind.String(), Command: support.Wire, Pipelined: support.Pipelined})
	}
	return wire, nil
}

// accepts says why a driver cannot take a load to the site, if it cannot.
func (s *site) accepts(ctx context.Context, driver drivers.Driver, needs workload.Needs, options drivers.Options) error {
	if layout := s.deployment.Layout(); layout.Ring && needs.SpansNodes != "" {
		return UsageError{fmt.Errorf("%s uses several keys, which lie on different nodes, and can go to only one: "+
			"give it one key, or name one node as the target", needs.SpansNodes)}
	}
	if err := s.limits.Check(driver, needs, workload.Elements{}, options); err != nil {
		return UsageError{err}
	}
	if s.found.Cluster && needs.SpansSlots != "" {
		return UsageError{fmt.Errorf("%s uses keys from different slots, which Redis Cluster refuses: "+
			"give its keys one hash tag (for generated keys, with --hash-tags N or a {tag} in --key-prefix)", needs.SpansSlots)}
	}
	if s.silent() {
		return nil
	}
	return s.deployment.Speaks(ctx, driver.Protocol(options))
}

func (l *local) Measure(ctx context.Context, p Point, emit func(report.Interval)) (Findings, error) {
	load, err := l.open(p)
	if err != nil {
		return Findings{}, err
	}
	defer load.close()
	s, data := load.site, load.data
	data.writer = load.driver
	defer data.noteLoad(time.Now())
	config := l.engineConfig(load, p)

	if s.silent() {
		config.Warmup = 0
		note := s.found.URL + " did not answer the probe, so there was no prefill and no warm-up, and its keys were not checked."
		return Findings{Notes: []string{note}}, engine.Run(ctx, config, emit)
	}

	var notes []string
	if data.generator != nil {
		data.generator.Renew()
		notes = data.generator.Notes()
	}
	if s.measured {
		if node := s.deployment.AwaitFailover(ctx); node != "" {
			notes = append(notes, node+" was down between two points. The next one waited for the cluster to recover.")
		}
	}
	s.measured = true

	var verify *verifier
	if load.verify {
		if verify, err = l.beginVerify(ctx, s, data); err != nil {
			return Findings{}, err
		}
	}
	var stolen stealTimes
	if s.target.Local() {
		stolen = readStealTimes()
	}
	refusals, err := runWatched(ctx, config, !p.Unwatched, emit)
	if err != nil {
		return Findings{}, err
	}

	findings := data.findings()
	findings.StolenSeconds = stolen.mostSince()
	findings.Notes, findings.Warnings = slices.Concat(notes, findings.Notes), append(findings.Warnings, refusals...)
	if verify != nil {
		verify.finish(ctx, &findings)
	}
	if load.trace != nil {
		findings.Notes = append(findings.Notes, load.trace.Notes()...)
		if err := load.trace.Err(); err != nil {
			return findings, UsageError{err}
		}
	}
	return findings, nil
}

func (l *local) engineConfig(load *openLoad, p Point) engine.Config {
	config := engine.Config{
		Deployment: load.site.deployment, Driver: load.driver, NoReply: l.plan.NoReply, Load: load.Load,
		Connections: p.Connections, Threads: l.plan.Threads, Depth: p.Depth, Window: p.Window,
		Duration: p.Duration, Requests: p.Requests, Warmup: p.Warmup, Timeout: l.plan.Timeout, RTT: p.RTT,
		Schedule: p.Schedule, WholeBatches: p.wholeBatches(l.plan), Linger: l.plan.Linger, Seed: l.plan.Seed,
		Shard: l.plan.Shard, Shards: l.plan.Shards, StartAt: p.StartAt,
		IgnoreRedirects: !l.plan.FollowRedirects, RetryLost: l.plan.RetryLost, Portable: l.plan.Portable, BusyPoll: l.plan.BusyPoll || p.BusyPoll,
		ReconnectEvery: l.plan.ReconnectEvery, IdleConnections: l.plan.IdleConnections, Interval: p.Interval,
	}
	if load.trace != nil {
		config.Warmup = 0
		if p.Schedule == nil {
			config.Pacer = load.trace.Pacer()
		}
	}
	return config
}

func (l *local) Close(ctx context.Context, progress func(done, total int64)) error {
	var problems []error
	for _, s := range l.sites {
		if s.deployment == nil {
			continue
		}
		if l.plan.Cleanup && l.builtin == nil && !s.silent() {
			problems = append(problems, l.cleanUp(ctx, s, progress))
		}
		s.deployment.Close()
	}
	if l.builtin != nil {
		l.builtin.Close()
	}
	l.sites, l.builtin = nil, nil
	return errors.Join(problems...)
}
