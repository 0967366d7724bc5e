package redis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/route"
)

// Why a node gave no slot map.
var (
	errNotReady  = errors.New("it is not ready to show the slot map")
	errHiddenMap = errors.New("it is a Redis Cluster node that hides the slot map")
	errSentinel  = errors.New("it is a Sentinel")
)

// Discover learns the slot map if a seed has one, by asking for it or else from redirects. A node that shows no sign
// of a cluster is taken to be alone, and if it redirects after all, the map is pieced together as it does.
func (r client) Discover(ctx context.Context, addresses []string, seed string) (err error) {
	if r.Found.Name == sentinelName {
		return r.refuseSentinel(ctx, addresses, seed)
	}
	var members []family.Member
	if !r.Found.Silent && !r.Found.Standalone && !r.NoCluster {
		switch members, seed, err = r.askSeeds(ctx, addresses, seed); {
		case errors.Is(err, errSentinel):
			return r.refuseSentinel(ctx, addresses, seed)
		case errors.Is(err, errHiddenMap): // the load's own redirects will name the other nodes
			members = []family.Member{{Primary: seed, Given: true, Slots: [][2]int{{0, route.Slots - 1}}}}
		case errors.Is(err, errSameAddress), errors.Is(err, errNotReady), errors.Is(err, errNoSlots) && r.Found.HasStats:
			return fmt.Errorf("%s: %w", seed, err)
		}
	}
	switch {
	case r.ReadFromReplicas && r.cluster.hidden.Load():
		err = errors.New("--read-from replicas needs the right to run CLUSTER SLOTS and READONLY, to find and use the replicas")
	case r.ReadFromReplicas && !family.AnyReplicas(members):
		err = family.ErrNoReplicas
	case len(members) > 0:
		r.Found.Clustered = true
		err = r.Deployment.PlaceInSlots(members)
	case len(addresses) > 1 && r.NoCluster:
		err = errors.New("--cluster=false takes one Redis address, since several can only be seeds of a cluster")
	case len(addresses) > 1:
		err = fmt.Errorf("%s shows no Redis Cluster, and several Redis addresses can only be seeds of one; name a single server", seed)
	default:
		err = r.Base.Discover(ctx, addresses, seed)
	}
	if err == nil {
		err = r.tryPrepare(ctx, seed)
	}
	if err == nil {
		r.Vet = r.vetNode
		r.Deployment.FollowSlots(r.readSlots)
	}
	return err
}

// tryPrepare finds out early whether a node takes what the options ask of each connection.
func (r client) tryPrepare(ctx context.Context, address string) error {
	if !r.RESP3 && r.Database == 0 && !r.ReadFromReplicas {
		return nil
	}
	c, err := r.Deployment.Open(ctx, address, r.prepare)
	if err == nil {
		_ = c.Close()
	}
	return err
}

// askSeeds returns the first slot map that a seed gives, or else the error of the seed that was probed.
// While that is loading its data, they are asked again until the timeout.
func (r client) askSeeds(ctx context.Context, addresses []string, probed string) ([]family.Member, string, error) {
	limit := r.Patience(r.Found.RoundTrip)
	if r.Found.HasStats {
		limit = r.Timeout
	}
	for try, start := 0, time.Now(); ; try++ {
		var first error
		for _, seed := range addresses[slices.Index(addresses, probed):] {
			members, err := r.readSlots(ctx, seed, limit)
			if err == nil {
				return members, seed, nil
			}
			first = cmp.Or(first, err)
		}
		if !errors.Is(first, errNotReady) || time.Since(start) > r.Timeout || ctx.Err() != nil {
			return nil, probed, first
		}
		time.Sleep(proto.Backoff(try))
	}
}

// readSlots asks one node for the slot map. It returns no members, and no error, if the last map will do.
func (r client) readSlots(ctx context.Context, address string, limit time.Duration) ([]family.Member, error) {
	asking, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	c, err := r.Deployment.Open(asking, address, r.Login)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	var members []family.Member
	var reply resp.Value
	var refusal error
	if err := c.Within(asking, limit, func() (err error) {
		if reply, err = command(c, "CLUSTER", "SLOTS"); reply.Failed() {
			refusal = r.whyNoMap(c, reply)
			return nil
		}
		if err == nil {
			members, err = parseSlots(reply, family.HostOf(address))
		}
		if err == nil && r.ReadFromReplicas {
			err = addIdleReplicas(c, members)
		}
		return err
	}); err != nil {
		return nil, err
	}
	switch {
	case errors.Is(refusal, errHiddenMap):
		r.cluster.hidden.Store(true)
		if members, err = r.inferSlots(ctx, c, address); members == nil {
			return nil, err
		}
	case refusal != nil:
		return nil, refusal
	case !r.cluster.admit(idsIn(reply)):
		return nil, errOtherCluster
	}
	r.cluster.remember(members)
	return members, nil
}

// whyNoMap reads a refusal of CLUSTER SLOTS.
func (r client) whyNoMap(c *family.Conn, refusal resp.Value) error {
	mode, said := "cluster", family.ServerSaid(refusal.Text)
	if !r.Found.Clustered {
		mode = hello(c)["mode"]
	}
	switch {
	case mode == "sentinel":
		return errSentinel
	case mode != "cluster":
		return said
	case proto.RESPClass([]byte(refusal.Text)).Status == drivers.TryAgain:
		return fmt.Errorf("%w: %w", errNotReady, said)
	}
	return errHiddenMap
}

// hello is what a server tells any user of itself, also one who may not run INFO. It is empty before Redis 6.2.
func hello(c *family.Conn) map[string]string {
	reply, _ := command(c, "HELLO") // without a version, it leaves the protocol as it is
	return fieldsOf(reply)
}

// Redirect reads "MOVED 3999 host:port" or "ASK …", without the leading '-'.
func (r client) Redirect(from string, text []byte) (address string, slot int, moved bool, err error) {
	kind, rest, _ := strings.Cut(string(text), " ")
	slotText, endpoint, _ := strings.Cut(rest, " ")
	slot, ok := parseSlot(slotText)
	if !ok || kind != "MOVED" && kind != "ASK" {
		return "", 0, false, errors.New("it is not MOVED or ASK with a slot")
	}
	address, err = family.Announced(endpoint, family.HostOf(from))
	if err == nil && family.NamesNoHost(endpoint[:strings.LastIndexByte(endpoint, ':')]) {
		address = cmp.Or(r.cluster.onPortOf(address, from, slot), address)
	}
	return address, slot, kind == "MOVED", err
}

// SelectsDatabases asks whether the server has more than database 0, as Valkey 9 may in a cluster.
func (r client) SelectsDatabases(c *family.Conn) (bool, error) {
	reply, err := command(c, "SELECT", "1")
	if err != nil || reply.Failed() {
		return false, err
	}
	return true, expect(c, "SELECT", "0")
}
