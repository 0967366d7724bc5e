// Package target finds out what a target is, and opens connections to it that are ready for load.
package target

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
)

const (
	maxNodes       = 4096 // so that a server cannot invent nodes without end
	defaultTimeout = 5 * time.Second
)

// Options say how a target is reached.
type Options struct {
	User, Password                string // override the URL's
	TLS, SkipVerify               bool   // any option of TLS turns it on
	CAPEM, CertificatePEM, KeyPEM []byte
	ServerName                    string
	RESP3                         bool
	ReadFromReplicas              bool
	Timeout                       time.Duration // for connecting and logging in
	ReadTargets                   []Target      // take the reads of a single server
	NoCluster                     bool          // use only the addresses given
	NodesOnly                     bool          // no key will be routed, so a slot map that is costly to learn may be rough
	AddressMap                    AddressMap
	KeyPrefix                     string // of the load's keys, to which an ACL may confine the user
	Directory                     DirectoryOptions
	// CurrentPassword, if set, is asked at every login for what has become of Password. It is never empty.
	CurrentPassword func() string
	// Allow, if set, is asked about every address just before it is connected to, ZooKeeper's too.
	// Host is the name as given; for a Unix socket it is the path and resolved is the zero value.
	Allow func(host string, resolved netip.AddrPort) error
}

// DirectoryOptions say how a directory is reached, where that differs from its nodes.
type DirectoryOptions struct {
	User, Password string
	TLS            *bool
	CAPEM          []byte
}

// About says what the probe found.
type About struct {
	Target  string         // URL with scheme, without password
	Server  drivers.Server // by its scheme
	Family  *family.Family // by what it says, which may be one that extends the scheme's
	Product string         // such as "Valkey" or [family.Builtin]; "" if it would not say
	Version string
	TLS     bool
	Cluster bool // Redis Cluster
	Proxy   bool // it passes commands on to servers that cannot be seen
	Silent  bool // it did not answer the probe
}

// Deployment is an opened target: one server or many. It is safe for concurrent use.
type Deployment struct {
	// These are fixed once Open has returned.
	target  Target
	options Options
	tls     *tls.Config
	base    *family.Base
	client  family.Client
	readers map[string]*Deployment // the read targets, by address

	layout      atomic.Pointer[Layout]
	replicas    atomic.Pointer[[]string]  // in a slot map, in use or not: they know the layout too
	failoverEnd atomic.Pointer[time.Time] // until when a failover is expected
	breaks      atomic.Int64              // connections that have broken
	announced   sync.Map                  // the address of a node to the one that it was announced by
	tlsNames    sync.Map                  // the address of a node to the name on its certificate, if that is not its host
	spoken      sync.Map                  // drivers.Protocol to the error of Speaks

	mu      sync.Mutex // guards what follows, and serialises changes of layout
	nodes   []*node
	numbers map[string]int

	stale chan struct{}
	stop  context.CancelFunc // ends base.Life
}

type node struct {
	address string
	idle    *family.Conn // a side connection between two samples
	vetted  atomic.Int64 // 1 + the breaks when it last proved to be part of the target
}

// Open connects, logs in, checks the protocol and discovers the nodes. A server that accepts the
// connection and says nothing is not an error if the scheme is known: see Silent.
func Open(ctx context.Context, t Target, options Options) (*Deployment, error) {
	if len(t.Addresses) == 0 {
		return nil, errors.New("the target has no address")
	}
	if options.Timeout <= 0 {
		options.Timeout = defaultTimeout
	}
	t.Network = cmp.Or(t.Network, "tcp")
	t = t.with(options)
	d := &Deployment{target: t, options: options, numbers: map[string]int{}, stale: make(chan struct{}, 1)}
	d.base = &family.Base{
		Deployment: d, Background: new(sync.WaitGroup), User: t.User, Password: t.Password, Database: t.Database,
		RESP3: options.RESP3, ReadFromReplicas: options.ReadFromReplicas, Timeout: options.Timeout,
		DirectoryUser: options.Directory.User, DirectoryPassword: options.Directory.Password,
		NoCluster: options.NoCluster, NodesOnly: options.NodesOnly, KeyPrefix: options.KeyPrefix,
	}
	if options.Password != "" {
		d.base.Reread = options.CurrentPassword
	}
	var err error
	if d.tls, err = tlsConfig(options); err != nil {
		return nil, err
	}
	d.base.Life, d.stop = context.WithCancel(context.WithoutCancel(ctx))
	for _, step := range []func(context.Context) error{d.discover, d.vetAll, d.openReaders} {
		if err := cmp.Or(step(ctx), ctx.Err()); err != nil {
			d.Close()
			return nil, cmp.Or(ctx.Err(), err)
		}
	}
	return d, nil
}

func (d *Deployment) discover(ctx context.Context) error {
	t := d.target
	if t.ServiceCode != "" {
		return t.Family().Directory.Open(ctx, d.base, t.Addresses, t.ServiceCode)
	}
	seed, err := d.Probe(ctx, t.Addresses)
	if err != nil {
		return err
	}
	return d.client.Discover(ctx, t.Addresses, seed)
}

// URL names the target, without its password.
func (d *Deployment) URL() string { return d.target.String() }

// About says what the probe found.
func (d *Deployment) About() About {
	found := d.base.Found
	return About{
		Target: d.URL(), Server: d.target.Server, Family: known.Family(cmp.Or(found.Server, d.target.Server)),
		Product: found.Name, Version: found.Version,
		TLS: d.usesTLS(), Cluster: d.Layout().Slots, Proxy: found.Proxy, Silent: found.Silent,
	}
}

// DriverOptions is the part of a codec's options that follows from the target.
func (d *Deployment) DriverOptions() drivers.Options {
	f := d.target.Family()
	options := drivers.Options{
		Server:   d.target.Server,
		RESP3:    f.Speaks(drivers.RESP) && d.options.RESP3,
		SASL:     f.LoginProtocol != "" && d.base.HasLogin() && d.base.Found.Protocol == f.LoginProtocol,
		Database: d.target.Database,
	}
	if tuner, ok := d.client.(family.Tuner); ok {
		tuner.Tune(&options)
	}
	return options
}

// Layout is the current placement of keys: one atomic load. A change gives a new pointer.
func (d *Deployment) Layout() *Layout { return d.layout.Load() }

// Owner is the node that takes the writes to a key.
func (d *Deployment) Owner(key string) int { return d.Layout().Route([]byte(key), false, 0) }

// Address names a node. Node numbers start at 0, are never reused, and are bounded.
func (d *Deployment) Address(node int) string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.nodes[node].address
}

// number returns the number of a node, which is new if the address is. The caller holds mu.
func (d *Deployment) number(address string) (int, error) {
	number, ok := d.numbers[address]
	if ok {
		return number, nil
	}
	if number = len(d.nodes); number == maxNodes {
		return 0, fmt.Errorf("the cluster has named more than %d nodes", maxNodes)
	}
	d.numbers[address] = number
	d.nodes = append(d.nodes, &node{address: address})
	return number, nil
}

// Close ends the side connections and stops following the layout. Connections from Dial are the caller's.
func (d *Deployment) Close() {
	d.stop()
	d.base.Background.Wait()
	for _, reader := range d.readers {
		reader.Close()
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, n := range d.nodes {
		if n.idle != nil {
			_ = n.idle.Close()
			n.idle = nil
		}
	}
}

// inParallel returns f of every item, in order.
func inParallel[T, R any](items []T, f func(T) R) []R {
	results := make([]R, len(items))
	var group sync.WaitGroup
	for i, item := range items {
		group.Go(func() { results[i] = f(item) })
	}
	group.Wait()
	return results
}
