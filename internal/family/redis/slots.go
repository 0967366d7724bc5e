package redis

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/route"
)

var (
	errNoSlots     = errors.New("it is a Redis Cluster node, but no slots are assigned; create the cluster first")
	errSameAddress = errors.New("several nodes of the cluster announce the same address")
)

// parseSlots reads the reply to CLUSTER SLOTS from a node on host. Members are named by node ID
// and ordered by their first slot.
func parseSlots(reply resp.Value, host string) ([]family.Member, error) {
	members, err := parseSlotsBy(reply, host, false)
	if errors.Is(err, errSameAddress) { // the nodes name no host, and are not all on this one
		return parseSlotsBy(reply, host, true)
	}
	return members, err
}

func parseSlotsBy(reply resp.Value, host string, byIP bool) ([]family.Member, error) {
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
		m, err := parseOwners(entry.Items[2:], host, byIP)
		if !firstOK || !lastOK || err != nil {
			return nil, proto.ErrMalformed
		}
		index, known := indexes[m.Primary]
		if !known {
			index, indexes[m.Primary] = len(members), len(members)
			members = append(members, m)
		} else if members[index].Name != m.Name {
			return nil, fmt.Errorf("%w, %s; set cluster-announce-ip or cluster-announce-hostname on each", errSameAddress,
				family.Quote(entry.Items[2].Items[0].Text+":"+entry.Items[2].Items[1].Text))
		}
		members[index].Slots = append(members[index].Slots, [2]int{first, last})
	}
	slices.SortFunc(members, func(a, b family.Member) int { return cmp.Compare(a.Slots[0][0], b.Slots[0][0]) })
	return members, nil
}

// parseOwners reads a primary and its replicas. A replica without a usable address is left out.
func parseOwners(owners []resp.Value, host string, byIP bool) (m family.Member, err error) {
	for i, owner := range owners {
		if len(owner.Items) < 2 {
			return m, proto.ErrMalformed
		}
		address, err := family.Announced(endpointOf(owner, byIP)+":"+owner.Items[1].Text, host)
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

// endpointOf is the host of a node in the slot map. Where that is unknown, the node's further fields have its IP.
// An empty one is meant to stand for the host that was asked, so it is replaced only on request.
func endpointOf(owner resp.Value, byIP bool) string {
	endpoint := owner.Items[0].Text
	if len(owner.Items) < 4 || !family.NamesNoHost(endpoint) || endpoint == "" && !byIP {
		return endpoint
	}
	return cmp.Or(fieldsOf(owner.Items[3])["ip"], endpoint)
}

// fieldsOf reads a map, or an array of names and values in turn.
func fieldsOf(v resp.Value) map[string]string {
	fields := map[string]string{}
	for i := 0; i+1 < len(v.Items); i += 2 {
		fields[v.Items[i].Text] = v.Items[i+1].Text
	}
	return fields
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
