package profile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/target"
)

const (
	stretch    = 10 * time.Second      // between two readings; the busiest gives the rate
	commandGap = 10 * time.Millisecond // of the sample, on average
)

// Options say how a live server is looked at.
type Options struct {
	Over    time.Duration // 0 takes the means since it started
	Sample  int           // keys, over all nodes
	Timeout time.Duration
}

// node is one server under watch.
type node struct {
	deployment *target.Deployment
	address    string
	replica    bool
	timeout    time.Duration
	conn       *family.Conn

	last        family.Activity
	at          time.Time // of last; zero if it never answered
	err         error
	counts      family.Traffic // over the stretches in which its counters ran on
	seconds     float64
	rate        float64 // in the last stretch
	connections float64 // the most
	broken      bool    // it restarted, or missed a reading
}

// Watch reads the counters of every node for a while, and then samples the keys. It changes nothing.
// If ctx ends, it returns what it has seen so far.
func Watch(ctx context.Context, d *target.Deployment, options Options) (*Observation, error) {
	about := d.About()
	o := &Observation{server: d.Profiler(), product: family.Product{Name: cmp.Or(about.Product, about.Family.Name), Version: about.Version}}
	noCounters := fmt.Errorf("%s is a proxy, or a server whose counters are not known; name the servers that hold the data", about.Target)
	if o.server == nil || about.Proxy {
		return nil, noCounters
	}
	primaries, replicas := d.Members()
	var nodes []*node
	for i, address := range slices.Concat(primaries, replicas) {
		n := &node{deployment: d, address: address, replica: i >= len(primaries), timeout: options.Timeout}
		defer n.close()
		nodes = append(nodes, n)
	}
	each(nodes, func(n *node) { n.read(ctx) })
	for _, n := range nodes[:len(primaries)] {
		if about.Product == "" && target.HungUp(n.err) { // as twemproxy does at a command that it does not pass on
			return nil, noCounters
		}
		if n.err != nil {
			return nil, fmt.Errorf("%s: %w", n.address, family.WithoutAddresses(n.err))
		}
	}
	counts := slices.ContainsFunc(nodes, func(n *node) bool { return len(n.last.Totals)+len(n.last.Calls) > 0 })
	if counts {
		o.watch(ctx, nodes, options.Over)
	}
	o.Clustered = about.Cluster
	o.sum(nodes, options.Over > 0)
	if len(replicas) > 0 {
		o.Replicas = 0 // their reads are counted
	}
	o.takeSample(ctx, nodes[:len(primaries)], options.Sample)
	if !counts {
		if o.Keys == 0 && len(o.sample) == 0 {
			return nil, fmt.Errorf("%s tells nothing of its traffic or its keys; it is a proxy, or the user needs leave for INFO or stats", about.Target)
		}
		o.note("The server would not give its counters, so nothing is known of the traffic. The user needs leave for INFO or stats.")
	}
	return o, nil
}

func each(nodes []*node, do func(*node)) {
	var group sync.WaitGroup
	for _, n := range nodes {
		group.Go(func() { do(n) })
	}
	group.Wait()
}

func (o *Observation) watch(ctx context.Context, nodes []*node, over time.Duration) {
	start, stretches := time.Now(), max(1, over/stretch)
	for i := time.Duration(1); over > 0 && i <= stretches; i++ {
		whole := sleep(ctx, time.Until(start.Add(over/stretches*i)))
		each(nodes, func(n *node) { n.read(context.WithoutCancel(ctx)) })
		if !whole {
			o.note("The watch was interrupted.")
			return
		}
		var rate float64
		for _, n := range nodes {
			rate += n.rate
		}
		if stretches > 1 {
			o.peak = max(o.peak, rate)
		}
	}
}

func sleep(ctx context.Context, d time.Duration) (whole bool) {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

func (n *node) close() {
	if n.conn != nil {
		_ = n.conn.Close()
		n.conn = nil
	}
}

// stats asks once more on a new connection if the server has closed the idle one.
func (n *node) stats(ctx context.Context) (stats family.Stats, err error) {
	reused := n.conn != nil
	if !reused {
		if n.conn, err = n.deployment.OpenSide(ctx, n.address); err != nil {
			return nil, err
		}
	}
	if stats, err = family.Ask(ctx, n.conn, n.timeout, n.deployment.Profiler().AllStats); err != nil {
		if n.close(); reused {
			return n.stats(ctx)
		}
	}
	return stats, err
}

func (n *node) read(ctx context.Context) {
	server := n.deployment.Profiler()
	stats, err := n.stats(ctx)
	at := time.Now()
	now, malformed := server.Activity(stats)
	if n.err, n.rate = errors.Join(err, malformed), 0; n.err != nil {
		n.broken = true
		return
	}
	if n.replica {
		now.Traffic = readsOnly(server, now.Traffic)
	}
	if counts, ok := since(n.last, now); ok && !n.at.IsZero() {
		seconds := at.Sub(n.at).Seconds()
		add(&n.counts, counts, 1)
		n.seconds, n.rate = n.seconds+seconds, clientCommands(server, counts)/seconds
	} else if !ok {
		n.broken = true
	}
	n.last, n.at, n.connections = now, at, max(n.connections, now.Connections-1)
}

// readsOnly keeps the reads of a replica, whose writes its primary has counted.
func readsOnly(server family.Profiler, t family.Traffic) family.Traffic {
	maps.DeleteFunc(t.Calls, func(name string, _ float64) bool { return !server.Command(name).Lookup })
	maps.DeleteFunc(t.Totals, func(total family.Total, _ float64) bool { return total != family.Hits && total != family.Misses })
	return t
}

func (o *Observation) sum(nodes []*node, watched bool) {
	var commands, onReplicas float64
	broken := 0
	for _, n := range nodes {
		if commands += clientCommands(o.server, n.counts); n.broken {
			broken++
		}
	}
	o.lifetime = commands < fewestCommands
	for _, n := range nodes {
		before := clientCommands(o.server, o.Traffic)
		if o.lifetime {
			o.addTraffic(n.last.Traffic, n.last.Uptime)
		} else {
			o.addTraffic(n.counts, n.seconds)
		}
		if n.last.Connections = n.connections; n.replica {
			onReplicas += clientCommands(o.server, o.Traffic) - before
		} else {
			o.addData(n.last)
		}
	}
	if onReplicas > 0.01*clientCommands(o.server, o.Traffic) { // the primaries' bytes are not those of the whole mix
		delete(o.Totals, family.BytesIn)
		delete(o.Totals, family.BytesOut)
		o.note("Replicas served %s of the commands. The scenario sends all to primaries.", human.Percent(onReplicas/clientCommands(o.server, o.Traffic)))
	}
	if o.source = "live"; !o.lifetime {
		o.source = "watched for " + duration(o.seconds)
	} else if o.peak = 0; watched && o.seconds > 0 {
		o.note("The clients sent next to nothing during the watch.")
	}
	if broken > 0 {
		o.note("%s restarted, lost counters or did not always answer. The figures may be too low.", human.Plural(broken, "node"))
	}
}

// takeSample shares the keys out among the primaries, one after the other.
func (o *Observation) takeSample(ctx context.Context, primaries []*node, size int) {
	if size == 0 || ctx.Err() != nil {
		return
	}
	var owed time.Duration
	pace := func(commands int) {
		sleep(ctx, owed)
		owed = time.Duration(commands) * commandGap
	}
	for i, n := range primaries {
		share := size*(i+1)/len(primaries) - size*i/len(primaries)
		if share == 0 || n.conn == nil || n.last.Keys == 0 && o.Keys > 0 {
			continue
		}
		groups, err := o.server.SampleKeys(ctx, n.conn, share, pace)
		if o.sample = append(o.sample, groups...); err != nil { // its text may name a key
			o.note("The sample of keys ended early.")
			break
		}
	}
	if len(o.sample) == 0 && o.Keys > 0 {
		o.note("No keys could be sampled: the server would not list them, or they are in another database than the target's.")
	}
}
