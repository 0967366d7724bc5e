package target

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-zookeeper/zk"
)

// Where ARCUS lists the live nodes of each service code.
const (
	plainList      = "/arcus/cache_list/"
	replicatedList = "/arcus_repl/cache_list/"
)

const (
	zooKeeperSession  = 10 * time.Second
	zooKeeperGreeting = 2 * time.Second
	zooKeeperRetry    = 250 * time.Millisecond
)

// openZooKeeper reads the members of an ARCUS cluster, and follows them until Close.
func (d *Deployment) openZooKeeper(ctx context.Context) error {
	opening, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	timer := time.AfterFunc(d.options.Timeout, func() { giveUp(errNoAnswer) })
	defer timer.Stop()
	conn, err := d.connectZooKeeper(giveUp)
	if err != nil {
		return err
	}
	var path string
	var members []member
	listed := make(chan error, 1)
	d.background.Go(func() {
		var err error
		path, members, err = findService(opening, conn, d.target.ServiceCode)
		listed <- err
	})
	select {
	case err = <-listed:
	case <-opening.Done():
		err = context.Cause(opening)
	}
	if err != nil {
		return fmt.Errorf("ZooKeeper at %s: %w", strings.Join(d.target.Addresses, ","), err)
	}

	var addresses []string
	for _, m := range members {
		addresses = append(addresses, m.primary)
	}
	if d.options.ReadFromReplicas && !anyReplicas(members) {
		return errNoReplicas
	}
	if _, err := d.probeAll(ctx, addresses); err != nil {
		return err
	}
	if err := d.placeOnRing(members); err != nil {
		return err
	}
	d.background.Go(func() { d.followMembers(conn, path, members) })
	return nil
}

// connectZooKeeper starts a client that lasts until Close. The client never stops trying, so
// unreachable is told when as many dials in a row have failed as there are servers.
func (d *Deployment) connectZooKeeper(unreachable func(error)) (*zk.Conn, error) {
	var failures atomic.Int64
	dial := func(_, address string, _ time.Duration) (net.Conn, error) {
		conn, err := d.connect(d.life, "tcp", address)
		if err != nil {
			if failures.Add(1) >= int64(len(d.target.Addresses)) {
				unreachable(err)
			}
			return nil, err
		}
		failures.Store(0)
		hangUp := func() { _ = conn.Close() }
		return watchedConn{conn, time.AfterFunc(zooKeeperGreeting, hangUp), context.AfterFunc(d.life, hangUp)}, nil
	}
	conn, events, err := zk.Connect(d.target.Addresses, zooKeeperSession, zk.WithDialer(dial),
		zk.WithHostProvider(new(hostsAsGiven)), zk.WithLogger(noLog{}), zk.WithMaxBufferSize(maxReply))
	if err != nil {
		return nil, fmt.Errorf("ZooKeeper: %w", err)
	}
	d.background.Go(func() {
		<-d.life.Done()
		conn.Close()
		for range events { // the channel closes when the client's goroutines have ended
		}
	})
	return conn, nil
}

// watchedConn is closed if its server does not greet it, or with the deployment. The client would
// wait a minute for a server that accepts and says nothing, as ZooKeeper can while it starts.
type watchedConn struct {
	net.Conn
	greeting     *time.Timer
	stopWatching func() bool
}

func (c watchedConn) Read(p []byte) (int, error) {
	defer c.greeting.Stop()
	return c.Conn.Read(p)
}

func (c watchedConn) Close() error {
	c.greeting.Stop()
	c.stopWatching()
	return c.Conn.Close()
}

// hostsAsGiven leaves names to be looked up at each dial, where Allow sees both name and address.
type hostsAsGiven struct {
	addresses   []string
	next, tried int
}

func (h *hostsAsGiven) Init(addresses []string) error {
	h.addresses = addresses
	return nil
}

func (h *hostsAsGiven) Next() (address string, triedAll bool) {
	triedAll = h.tried > 0 && h.tried%len(h.addresses) == 0
	h.next, h.tried = (h.next+1)%len(h.addresses), h.tried+1
	return h.addresses[h.next], triedAll
}

func (h *hostsAsGiven) Len() int   { return len(h.addresses) }
func (h *hostsAsGiven) Connected() { h.tried = 0 }

type noLog struct{}

func (noLog) Printf(string, ...any) {}

// findService looks among the replicated clusters first, as the ARCUS clients do.
func findService(ctx context.Context, conn *zk.Conn, code string) (path string, members []member, err error) {
	for _, list := range []string{replicatedList, plainList} {
		path = list + code
		children, _, err := conn.Children(path)
		if errors.Is(err, zk.ErrNoNode) {
			continue
		}
		if err != nil {
			return "", nil, cmp.Or(context.Cause(ctx), err)
		}
		if members = parseMembers(children); len(members) == 0 {
			return "", nil, fmt.Errorf("service code %q has no live node under %s", code, path)
		}
		return path, members, nil
	}
	return "", nil, fmt.Errorf("no service code %q under %s or %s", code, plainList, replicatedList)
}

// followMembers keeps the last good layout while ZooKeeper is away or lists nobody.
func (d *Deployment) followMembers(conn *zk.Conn, path string, current []member) {
	for {
		var retry <-chan time.Time
		children, _, changed, err := conn.ChildrenW(path)
		if err != nil {
			retry = time.After(zooKeeperRetry)
		}
		if members := parseMembers(children); len(members) > 0 && !reflect.DeepEqual(members, current) && d.placeOnRing(members) == nil {
			current = members
		}
		select {
		case <-changed:
		case <-retry:
		case <-d.life.Done():
			return
		}
	}
}

// parseMembers reads znodes named "ip:port-hostname" or "group^M^ip:port-hostname", with S for a
// replica. Other names, and groups that have no master at the moment, are left out.
func parseMembers(children []string) []member {
	groups := map[string]member{}
	for _, child := range slices.Sorted(slices.Values(children)) {
		group, role := "", "M"
		if parts := strings.Split(child, "^"); len(parts) == 3 {
			group, role, child = parts[0], parts[1], parts[2]
		}
		// The first dash after a colon ends the port: a host may have dashes of its own.
		colon := max(strings.IndexByte(child, ':'), 0)
		rest, _, _ := strings.Cut(child[colon:], "-")
		endpoint := child[:colon] + rest
		address, err := parseEndpoint(endpoint, "")
		if err != nil {
			continue
		}
		name := cmp.Or(group, endpoint)
		m := groups[name]
		m.name = name
		if role == "M" {
			m.primary = address
		} else {
			m.replicas = append(m.replicas, address)
		}
		groups[name] = m
	}
	var members []member
	for _, m := range groups {
		if m.primary != "" {
			members = append(members, m)
		}
	}
	slices.SortFunc(members, func(a, b member) int { return cmp.Compare(a.name, b.name) })
	return members
}
