package arcus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-zookeeper/zk"

	"github.com/pipegauge/pipegauge/internal/family"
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

// openZooKeeper reads the members of an ARCUS cluster, and follows them until the target is closed.
func openZooKeeper(ctx context.Context, b *family.Base, keepers []string, code string) error {
	opening, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	timer := time.AfterFunc(b.Timeout, func() { giveUp(family.ErrNoAnswer) })
	defer timer.Stop()
	conn, err := connectZooKeeper(b, keepers, giveUp)
	if err != nil {
		return err
	}
	var path string
	var members []family.Member
	listed := make(chan error, 1)
	b.Background.Go(func() {
		var err error
		path, members, err = findService(opening, conn, code)
		listed <- err
	})
	select {
	case err = <-listed:
	case <-opening.Done():
		err = context.Cause(opening)
	}
	if err != nil {
		return fmt.Errorf("ZooKeeper at %s: %w", strings.Join(keepers, ","), err)
	}

	var addresses []string
	for _, m := range members {
		addresses = append(addresses, m.Primary)
	}
	if b.ReadFromReplicas && !family.AnyReplicas(members) {
		return family.ErrNoReplicas
	}
	if _, err := b.Deployment.Probe(ctx, addresses); err != nil {
		return err
	}
	if err := b.Deployment.PlaceOnRing(members); err != nil {
		return err
	}
	b.Background.Go(func() { followMembers(b, conn, path) })
	return nil
}

// connectZooKeeper starts a client that lasts until the target is closed. The client never stops trying, so
// unreachable is told when as many dials in a row have failed as there are servers.
func connectZooKeeper(b *family.Base, keepers []string, unreachable func(error)) (*zk.Conn, error) {
	var failures atomic.Int64
	dial := func(_, address string, _ time.Duration) (net.Conn, error) {
		conn, err := b.Deployment.Connect(b.Life, "tcp", address)
		if err != nil {
			if failures.Add(1) >= int64(len(keepers)) {
				unreachable(err)
			}
			return nil, err
		}
		failures.Store(0)
		hangUp := func() { _ = conn.Close() }
		return watchedConn{conn, time.AfterFunc(zooKeeperGreeting, hangUp), context.AfterFunc(b.Life, hangUp)}, nil
	}
	conn, events, err := zk.Connect(keepers, zooKeeperSession, zk.WithDialer(dial),
		zk.WithHostProvider(new(hostsAsGiven)), zk.WithLogger(noLog{}), zk.WithMaxBufferSize(family.MaxReply))
	if err != nil {
		return nil, fmt.Errorf("ZooKeeper: %w", err)
	}
	b.Background.Go(func() {
		<-b.Life.Done()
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
func findService(ctx context.Context, conn *zk.Conn, code string) (path string, members []family.Member, err error) {
	for _, list := range []string{replicatedList, plainList} {
		path = list + code
		children, _, err := conn.Children(path)
		if errors.Is(err, zk.ErrNoNode) {
			continue
		}
		if err != nil {
			return "", nil, cmp.Or(context.Cause(ctx), err)
		}
		if members = parseMembers(children, nil); len(members) == 0 {
			return "", nil, fmt.Errorf("service code %q has no live node under %s", code, path)
		}
		return path, members, nil
	}
	return "", nil, fmt.Errorf("no service code %q under %s or %s", code, plainList, replicatedList)
}

// followMembers keeps the last good layout while ZooKeeper is away or lists nobody.
func followMembers(b *family.Base, conn *zk.Conn, path string) {
	for {
		var retry <-chan time.Time
		children, _, changed, err := conn.ChildrenW(path)
		if err != nil {
			retry = time.After(zooKeeperRetry)
		}
		_ = b.Deployment.ChangeRing(func(current []family.Member) ([]family.Member, error) {
			return parseMembers(children, current), nil
		})
		select {
		case <-changed:
		case <-retry:
		case <-b.Life.Done():
			return
		}
	}
}

// parseMembers reads znodes named "ip:port-hostname" or "group^M^ip:port-hostname", with S for a
// replica. Other names are left out. In the middle of a failover a group has no master, or two, or a node
// in both roles. As in the ARCUS clients it then stays as it is among the current members, so that no key moves.
func parseMembers(children []string, current []family.Member) []family.Member {
	groups, unsettled := map[string]family.Member{}, map[string]bool{}
	for _, child := range slices.Sorted(slices.Values(children)) {
		group, role := "", "M"
		if parts := strings.Split(child, "^"); len(parts) == 3 {
			group, role, child = parts[0], parts[1], parts[2]
		}
		// The first dash after a colon ends the port: a host may have dashes of its own.
		colon := max(strings.IndexByte(child, ':'), 0)
		rest, _, _ := strings.Cut(child[colon:], "-")
		endpoint := child[:colon] + rest
		address, err := family.Announced(endpoint, "")
		if err != nil {
			continue
		}
		name := cmp.Or(group, endpoint)
		m := groups[name]
		m.Name = name
		if group != "" && (role == "M" && m.Primary != "" || address == m.Primary || slices.Contains(m.Replicas, address)) {
			unsettled[name] = true
		}
		if role == "M" {
			m.Primary = address
		} else {
			m.Replicas = append(m.Replicas, address)
		}
		groups[name] = m
	}
	var members []family.Member
	for _, m := range groups {
		if m.Primary != "" && !unsettled[m.Name] {
			members = append(members, m)
		} else if i := slices.IndexFunc(current, func(old family.Member) bool { return old.Name == m.Name }); i >= 0 {
			members = append(members, current[i])
		}
	}
	slices.SortFunc(members, func(a, b family.Member) int { return cmp.Compare(a.Name, b.Name) })
	return members
}
