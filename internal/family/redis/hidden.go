package redis

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/route"
)

// A user without CLUSTER SLOTS can still learn the map: a node answers a read of any slot that it lacks with MOVED.

// here stands for the node that was asked, in place of an address.
const here = "here"

// roughStep is how far apart the slots are that are asked about when only the nodes matter. It finds each of 500 equal shards.
const roughStep = 32

// probes are the reads to try. The first is refused for its arguments once it has been routed,
// so it looks nothing up and counts as no miss.
var probes = []question{{"GETRANGE", "", "x", "x"}, {"GET", ""}}

// keysBySlot has a key for each slot. They begin as the load's do, short of any hash tag, since an ACL may allow no others.
func keysBySlot(prefix string) []string {
	prefix, _, _ = strings.Cut(prefix, "{")
	keys := make([]string, route.Slots)
	key := []byte(prefix + "slot-probe:")
	for n, left, stem := int64(0), route.Slots, len(key); left > 0; n++ {
		key = strconv.AppendInt(key[:stem], n, 36)
		if slot := route.Slot(key); keys[slot] == "" {
			keys[slot] = string(key)
			left--
		}
	}
	return keys
}

// owners asks a node on host who has each of the slots. It gives "" where the node would not say.
func (r client) owners(c *family.Conn, host string, slots []int) ([]string, error) {
	keys, owners := r.slotKeys(), make([]string, len(slots))
	for _, probe := range probes {
		var requests []byte
		for _, slot := range slots {
			requests = resp.AppendCommand(requests, probe.about(keys[slot])...)
		}
		var loading bool
		err := c.Pipeline(string(requests), len(slots), r.Timeout, func(i int) error {
			reply, err := resp.Read(c.In)
			if err == nil {
				owners[i], loading = ownerIn(reply, host), loading || strings.HasPrefix(reply.Text, "LOADING")
			}
			return err
		})
		if loading && r.cluster.last() == nil {
			return nil, errNotReady
		}
		if err != nil || slices.ContainsFunc(owners, func(owner string) bool { return owner != "" }) {
			return owners, err
		}
	}
	return nil, errHiddenMap
}

func ownerIn(reply resp.Value, host string) string {
	switch words := strings.Fields(reply.Text); {
	case !reply.Failed(), strings.HasPrefix(reply.Text, "ASK "), strings.Contains(reply.Text, "not an integer"):
		return here
	case len(words) == 3 && words[0] == "MOVED":
		address, _ := family.Announced(words[2], host)
		return address
	}
	return ""
}

// compareOwners asks a node about one slot of each member, and reports whether it names a node that is not among them.
// One that names only such nodes is in another cluster, unless a single failover explains it.
func (r client) compareOwners(c *family.Conn, host string, members []family.Member) (news bool, err error) {
	slots := make([]int, len(members))
	for i, m := range members {
		slots[i] = m.Slots[0][0]
	}
	owners, err := r.owners(c, host, slots)
	known, unknown := 0, map[string]bool{}
	for _, owner := range owners {
		if slices.ContainsFunc(members, func(m family.Member) bool { return m.Primary == owner }) {
			known++
		} else if owner != "" && owner != here {
			unknown[owner] = true
		}
	}
	if err == nil && known == 0 && len(unknown) > 1 {
		err = errOtherCluster
	}
	return len(unknown) > 0, err
}

// inferSlots makes the map from a node's redirects. That takes a command for each slot, so once there
// is a map it is made again only for a new node: redirects of the load keep the rest up to date.
func (r client) inferSlots(ctx context.Context, c *family.Conn, address string) ([]family.Member, error) {
	defer context.AfterFunc(ctx, func() { _ = c.Close() })()
	host := family.HostOf(address)
	if last := r.cluster.last(); last != nil {
		if news, err := r.compareOwners(c, host, last); err != nil || !news {
			return nil, err
		}
	}
	step := 1
	if r.NodesOnly {
		step = roughStep
	}
	slots := make([]int, route.Slots/step)
	for i := range slots {
		slots[i] = i * step
	}
	owners, err := r.owners(c, host, slots)
	if err != nil {
		return nil, err
	}
	members := membersOf(owners, step)
	if own := slices.IndexFunc(members, func(m family.Member) bool { return m.Primary == here }); own >= 0 {
		if members[own].Primary = r.nameOf(ctx, members, own); members[own].Primary == "" {
			members[own].Primary, members[own].Given = address, true
		}
	}
	return members, nil
}

// membersOf gathers the slots of each owner. Each entry stands for step slots.
func membersOf(owners []string, step int) (members []family.Member) {
	indexes := map[string]int{}
	for i, owner := range owners {
		if owner == "" {
			continue
		}
		index, known := indexes[owner]
		if !known {
			index, indexes[owner] = len(members), len(members)
			members = append(members, family.Member{Primary: owner})
		}
		if m, last := &members[index], (i+1)*step-1; i > 0 && owners[i-1] == owner {
			m.Slots[len(m.Slots)-1][1] = last
		} else {
			m.Slots = append(m.Slots, [2]int{i * step, last})
		}
	}
	return members
}

// nameOf asks the other members for the address that one announces. Otherwise it would be two nodes: the one
// that was dialled, and the one that redirects name. It is empty if none of them tells.
func (r client) nameOf(ctx context.Context, members []family.Member, own int) (name string) {
	const mostAsked = 3
	others := slices.Delete(slices.Clone(members), own, own+1)
	for _, other := range others[:min(len(others), mostAsked)] {
		host := family.HostOf(other.Primary)
		c, err := r.Deployment.Open(ctx, r.Deployment.Locate(other.Primary), func(c *family.Conn) error {
			if err := r.Login(c); err != nil {
				return err
			}
			if news, err := r.compareOwners(c, host, others); err != nil || news {
				return errors.Join(errOtherCluster, err)
			}
			owners, err := r.owners(c, host, members[own].Slots[0][:1])
			if err == nil && owners[0] != here {
				name = owners[0]
			}
			return err
		})
		if err == nil {
			_ = c.Close()
		}
		if name != "" || family.TimedOut(err) {
			break
		}
	}
	return name
}
