package redis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/route"
)

var errNoSlots = errors.New("it is a Redis Cluster node, but no slots are assigned; create the cluster first")

// Discover learns the slot map if the seed has one. A node that will not show it is taken to be
// alone, and if it redirects after all, the map is pieced together from the redirects.
func (r client) Discover(ctx context.Context, addresses []string, seed string) (err error) {
	var members []family.Member
	if !r.Found.Silent && !r.Found.Standalone {
		limit := r.Patience(r.Found.RoundTrip)
		if r.Found.HasStats {
			limit = r.Timeout
		}
		if members, err = r.readSlots(ctx, seed, limit); errors.Is(err, errNoSlots) && r.Found.HasStats {
			return fmt.Errorf("%s: %w", seed, err)
		}
	}
	switch {
	case r.ReadFromReplicas && !family.AnyReplicas(members):
		err = family.ErrNoReplicas
	case len(members) > 0:
		err = r.Deployment.PlaceInSlots(members)
	case len(addresses) > 1:
		err = fmt.Errorf("%s shows no Redis Cluster, and several Redis addresses can only be seeds of one; name a single server", seed)
	default:
		err = r.Base.Discover(ctx, addresses, seed)
	}
	if err != nil {
		return err
	}
	if r.RESP3 || r.Database != 0 || r.ReadFromReplicas {
		c, err := r.Deployment.Open(ctx, seed, r.prepare)
		if err != nil {
			return err
		}
		_ = c.Close()
	}
	r.Deployment.FollowSlots(r.readSlots)
	return nil
}

// readSlots asks one node for the slot map.
func (r client) readSlots(ctx context.Context, address string, limit time.Duration) ([]family.Member, error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	c, err := r.Deployment.Open(ctx, address, r.Login)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	return family.Ask(ctx, c, limit, func(c *family.Conn) ([]family.Member, error) {
		reply, err := command(c, "CLUSTER", "SLOTS")
		if err != nil {
			return nil, err
		}
		members, err := parseSlots(reply, family.HostOf(address))
		if err == nil && r.ReadFromReplicas {
			err = addIdleReplicas(c, members)
		}
		return members, err
	})
}

// parseSlots reads the reply to CLUSTER SLOTS from a node on host. Members are named by node ID
// and ordered by their first slot.
func parseSlots(reply resp.Value, host string) ([]family.Member, error) {
	if reply.Kind != '*' {
		return nil, proto.ErrMalformed
	}
	if len(reply.Items) == 0 {
		return nil, errNoSlots
	}
	var members []family.Member
	indexes := map[string]int{}
	for _, entry := range reply.Items {
		if len(entry.Items) < 3 {
			return nil, proto.ErrMalformed
		}
		first, firstOK := parseSlot(entry.Items[0].Text)
		last, lastOK := parseSlot(entry.Items[1].Text)
		m, err := parseOwners(entry.Items[2:], host)
		if !firstOK || !lastOK || err != nil {
			return nil, proto.ErrMalformed
		}
		index, known := indexes[m.Primary]
		if !known {
			index, indexes[m.Primary] = len(members), len(members)
			members = append(members, m)
		}
		members[index].Slots = append(members[index].Slots, [2]int{first, last})
	}
	slices.SortFunc(members, func(a, b family.Member) int { return cmp.Compare(a.Slots[0][0], b.Slots[0][0]) })
	return members, nil
}

// parseOwners reads a primary and its replicas. A replica without a usable address is left out.
func parseOwners(owners []resp.Value, host string) (m family.Member, err error) {
	for i, owner := range owners {
		if len(owner.Items) < 2 {
			return m, proto.ErrMalformed
		}
		address, err := family.Announced(owner.Items[0].Text+":"+owner.Items[1].Text, host)
		switch {
		case i == 0 && err != nil:
			return m, err
		case i == 0:
			m.Primary = address
			if len(owner.Items) > 2 {
				m.Name = owner.Items[2].Text
			}
		case err == nil:
			m.Replicas = append(m.Replicas, address)
		}
	}
	slices.Sort(m.Replicas)
	return m, nil
}

// addIdleReplicas finds the replicas of a new cluster, which the slot map omits until they have
// replicated something.
func addIdleReplicas(c *family.Conn, members []family.Member) error {
	for i := range members {
		m := &members[i]
		if len(m.Replicas) > 0 || m.Name == "" {
			continue
		}
		reply, err := command(c, "CLUSTER", "REPLICAS", m.Name)
		if err != nil {
			return err
		}
		for _, line := range reply.Items {
			fields := strings.Fields(line.Text) // ID, ip:port@bus-port, flags, …
			if len(fields) < 3 || strings.Contains(fields[2], "fail") {
				continue
			}
			endpoint, _, _ := strings.Cut(fields[1], "@")
			if address, err := family.Announced(endpoint, family.HostOf(m.Primary)); err == nil {
				m.Replicas = append(m.Replicas, address)
			}
		}
		slices.Sort(m.Replicas)
	}
	return nil
}

func parseSlot(text string) (int, bool) {
	slot, err := strconv.ParseUint(text, 10, 16)
	return int(slot), err == nil && slot < route.Slots
}

// Redirect reads "MOVED 3999 host:port" or "ASK …", without the leading '-'.
func (client) Redirect(from string, text []byte) (address string, slot int, moved bool, err error) {
	kind, rest, _ := strings.Cut(string(text), " ")
	slotText, endpoint, _ := strings.Cut(rest, " ")
	slot, ok := parseSlot(slotText)
	if !ok || kind != "MOVED" && kind != "ASK" {
		return "", 0, false, errors.New("it is not MOVED or ASK with a slot")
	}
	address, err = family.Announced(endpoint, family.HostOf(from))
	return address, slot, kind == "MOVED", err
}
