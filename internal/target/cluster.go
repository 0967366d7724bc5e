package target

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/route"
)

// refreshGap is the least time between two readings of the slot map.
const refreshGap = 100 * time.Millisecond

var errNoSlots = errors.New("it is a Redis Cluster node, but no slots are assigned; create the cluster first")

// openRedis learns the slot map if the seed has one. A node that will not show it is taken to be
// alone, and if it redirects after all, the map is pieced together from the redirects.
func (d *Deployment) openRedis(ctx context.Context, seed string) error {
	var members []member
	if !d.found.silent && !d.found.standalone {
		limit := d.patience(d.found.roundTrip)
		if d.found.hasStats {
			limit = d.options.Timeout
		}
		var err error
		members, err = d.readSlots(ctx, seed, limit)
		if errors.Is(err, errNoSlots) && d.found.hasStats {
			return atNode(seed, err)
		}
	}
	if d.options.ReadFromReplicas && !anyReplicas(members) {
		return errNoReplicas
	}
	var err error
	switch {
	case len(members) > 0:
		err = d.placeInSlots(members)
	case len(d.target.Addresses) > 1:
		err = fmt.Errorf("%s shows no Redis Cluster, and several Redis addresses can only be seeds of one; name a single server", seed)
	default:
		err = d.placeOnRing([]member{{name: seed, primary: seed}})
	}
	if err != nil {
		return err
	}
	if d.options.RESP3 || d.target.Database != 0 || d.options.ReadFromReplicas {
		s, err := d.dial(ctx, seed, d.prepareRESP)
		if err != nil {
			return err
		}
		s.close()
	}
	d.background.Go(d.followSlots)
	return nil
}

// Refresh asks, without blocking, for the layout to be learnt again from any node that answers.
// Calls are coalesced and rate-limited. It does nothing where the layout is fixed.
func (d *Deployment) Refresh() {
	if !d.Layout().Slots {
		return
	}
	select {
	case d.stale <- struct{}{}:
	default:
	}
}

func (d *Deployment) followSlots() {
	for turn := 0; ; turn++ {
		select {
		case <-d.stale:
		case <-d.vigil():
		case <-d.life.Done():
			return
		}
		// Nodes take turns, so that one with an outdated view is not the only one asked.
		addresses := d.everyAddress()
		for range addresses {
			members, err := d.readSlots(d.life, addresses[turn%len(addresses)], d.patience(d.found.roundTrip))
			if err == nil && d.placeInSlots(members) == nil {
				break
			}
			turn++
		}
		select {
		case <-time.After(refreshGap):
		case <-d.life.Done():
			return
		}
	}
}

// everyAddress lists who may know the layout: the nodes in use, their replicas, and the seeds.
func (d *Deployment) everyAddress() []string {
	addresses := slices.Clone(d.target.Addresses)
	if spare := d.replicas.Load(); spare != nil {
		addresses = append(addresses, *spare...)
	}
	for _, node := range d.Layout().Nodes {
		addresses = append(addresses, d.Address(node))
	}
	slices.Sort(addresses)
	return slices.Compact(addresses)
}

// readSlots asks one node for the slot map.
func (d *Deployment) readSlots(ctx context.Context, address string, limit time.Duration) (members []member, err error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	s, err := d.side(ctx, address)
	if err != nil {
		return nil, err
	}
	defer s.close()
	err = s.within(ctx, limit, func() error {
		reply, err := s.command("CLUSTER", "SLOTS")
		if err != nil {
			return err
		}
		if members, err = parseSlots(reply, hostOf(address)); err != nil || !d.options.ReadFromReplicas {
			return err
		}
		return addIdleReplicas(s, members)
	})
	if err != nil {
		return nil, err
	}
	var replicas []string
	for _, m := range members {
		replicas = append(replicas, m.replicas...)
	}
	d.replicas.Store(&replicas)
	return members, nil
}

// parseSlots reads the reply to CLUSTER SLOTS from a node on host. Members are named by node ID
// and ordered by their first slot.
func parseSlots(reply value, host string) ([]member, error) {
	if reply.kind != '*' {
		return nil, errMalformed
	}
	if len(reply.items) == 0 {
		return nil, errNoSlots
	}
	var members []member
	indexes := map[string]int{}
	for _, entry := range reply.items {
		if len(entry.items) < 3 {
			return nil, errMalformed
		}
		first, firstOK := parseSlot(entry.items[0].text)
		last, lastOK := parseSlot(entry.items[1].text)
		m, err := parseOwners(entry.items[2:], host)
		if !firstOK || !lastOK || err != nil {
			return nil, errMalformed
		}
		index, known := indexes[m.primary]
		if !known {
			index, indexes[m.primary] = len(members), len(members)
			members = append(members, m)
		}
		members[index].slots = append(members[index].slots, [2]int{first, last})
	}
	slices.SortFunc(members, func(a, b member) int { return cmp.Compare(a.slots[0][0], b.slots[0][0]) })
	return members, nil
}

// parseOwners reads a primary and its replicas. A replica without a usable address is left out.
func parseOwners(owners []value, host string) (m member, err error) {
	for i, owner := range owners {
		if len(owner.items) < 2 {
			return m, errMalformed
		}
		address, err := announced(owner.items[0].text, owner.items[1].text, host)
		switch {
		case i == 0 && err != nil:
			return m, err
		case i == 0:
			m.primary = address
			if len(owner.items) > 2 {
				m.name = owner.items[2].text
			}
		case err == nil:
			m.replicas = append(m.replicas, address)
		}
	}
	slices.Sort(m.replicas)
	return m, nil
}

// addIdleReplicas finds the replicas of a new cluster, which the slot map omits until they have
// replicated something.
func addIdleReplicas(s *session, members []member) error {
	for i := range members {
		m := &members[i]
		if len(m.replicas) > 0 || m.name == "" {
			continue
		}
		reply, err := s.command("CLUSTER", "REPLICAS", m.name)
		if err != nil {
			return err
		}
		for _, line := range reply.items {
			fields := strings.Fields(line.text) // ID, ip:port@bus-port, flags, …
			if len(fields) < 3 || strings.Contains(fields[2], "fail") {
				continue
			}
			endpoint, _, _ := strings.Cut(fields[1], "@")
			if address, err := parseEndpoint(endpoint, hostOf(m.primary)); err == nil {
				m.replicas = append(m.replicas, address)
			}
		}
		slices.Sort(m.replicas)
	}
	return nil
}

func parseSlot(text string) (int, bool) {
	slot, err := strconv.ParseUint(text, 10, 16)
	return int(slot), err == nil && slot < route.Slots
}

// announced is the address of a node as another, on ownHost, gives it. No host means the same host,
// and so does "?", which stands for a host name that was never set.
func announced(host, port, ownHost string) (string, error) {
	if host == "" || host == "?" {
		host = ownHost
	}
	return joinAddress(strings.Trim(host, "[]"), port)
}

// parseEndpoint reads host:port, where an IPv6 address need not be in brackets.
func parseEndpoint(text, ownHost string) (string, error) {
	colon := strings.LastIndexByte(text, ':')
	if colon < 0 {
		return "", errors.New("the port is missing")
	}
	return announced(text[:colon], text[colon+1:], ownHost)
}

// Redirect returns the node that a "MOVED 3999 host:port" or "ASK …" (no leading '-') from node
// from names, giving it a number if it is new. MOVED also updates that slot and asks for a Refresh.
func (d *Deployment) Redirect(from int, text []byte) (node int, err error) {
	kind, rest, _ := strings.Cut(string(text), " ")
	slotText, endpoint, _ := strings.Cut(rest, " ")
	slot, ok := parseSlot(slotText)
	if !ok || kind != "MOVED" && kind != "ASK" || d.target.Server != drivers.Redis {
		return 0, fmt.Errorf("malformed redirect %s", quote(string(text)))
	}
	address, err := parseEndpoint(endpoint, hostOf(d.Address(from)))
	if err != nil {
		return 0, fmt.Errorf("malformed redirect %s: %w", quote(string(text)), err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if node, err = d.number(address); err != nil || kind == "ASK" {
		return node, err
	}
	d.layout.Store(d.Layout().withSlot(slot, node))
	d.Refresh()
	return node, nil
}
