package target

import (
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/route"
)

// Layout is an immutable placement of keys.
type Layout struct {
	Nodes   []int // the nodes that take load
	Sharded bool  // false: everything goes to Nodes[0]
	Slots   bool  // Redis Cluster
	Ring    bool  // ketama or the like. Sharded with neither is one primary, with its replicas or successors

	shards  []shard
	ring    *route.Ring
	members []family.Member // of the ring
	pages   [route.Slots / pageSlots]*page
}

// shard is the nodes that hold the same keys. It has replicas only if reads go to them.
type shard struct {
	primary  int
	replicas []int
}

// page gives the shards of a run of slots. Layouts share pages, so that moving a slot copies only one.
type page [pageSlots]uint16

const pageSlots = 256

// Route returns the node for a key, without allocating. It always returns a node, also for a slot
// that nobody owns. Read picks a replica if reads go to replicas; spread picks among several.
func (l *Layout) Route(key []byte, read bool, spread int) int {
	var s *shard
	switch {
	case !l.Sharded:
		return l.Nodes[0]
	case l.Slots:
		s = l.shardOf(route.Slot(key))
	case l.Ring:
		s = &l.shards[l.ring.Owner(key)]
	default:
		s = &l.shards[0]
	}
	if read && len(s.replicas) > 0 {
		return s.replicas[uint(spread)%uint(len(s.replicas))]
	}
	return s.primary
}

// primaries lists the nodes that take writes.
func (l *Layout) primaries() []int {
	if !l.Sharded {
		return l.Nodes[:1]
	}
	var nodes []int
	for _, s := range l.shards {
		nodes = append(nodes, s.primary)
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func (l *Layout) shardOf(slot int) *shard {
	return &l.shards[l.pages[uint(slot)/pageSlots][uint(slot)%pageSlots]]
}

// newLayout numbers the members' nodes. The caller holds mu.
func (d *Deployment) newLayout(members []family.Member) (*Layout, error) {
	l := &Layout{shards: make([]shard, len(members))}
	announced := map[string]string{}
	for i, m := range members {
		addresses := []string{m.Primary}
		if d.options.ReadFromReplicas || m.Given {
			addresses = append(addresses, m.Replicas...)
		}
		numbers := make([]int, len(addresses))
		for j, address := range addresses {
			if !m.Given {
				address = d.Locate(address)
			}
			if other := announced[address]; other != "" && other != addresses[j] {
				return nil, fmt.Errorf("--address-map leads both %s and %s to %s; map each host:port by itself", other, addresses[j], address)
			}
			announced[address] = addresses[j]
			var err error
			if numbers[j], err = d.number(address); err != nil {
				return nil, err
			}
		}
		l.shards[i] = shard{numbers[0], numbers[1:]}
		l.Nodes = append(l.Nodes, numbers...)
	}
	slices.Sort(l.Nodes)
	l.Nodes = slices.Compact(l.Nodes)
	return l, nil
}

// PlaceInGroup makes one primary and its replicas the layout, unless they are that already.
func (d *Deployment) PlaceInGroup(group family.Member) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	l, err := d.newLayout([]family.Member{group})
	if err != nil {
		return err
	}
	l.Sharded = true
	if old := d.Layout(); old == nil || !slices.Equal(old.Nodes, l.Nodes) || old.shards[0].primary != l.shards[0].primary {
		d.layout.Store(l)
	}
	return nil
}

// PlaceInSlots makes a slot map the layout, unless it is that already. Slots without an owner go
// to the first member, which will say what is wrong.
func (d *Deployment) PlaceInSlots(members []family.Member) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	l, err := d.newLayout(members)
	if err != nil {
		return err
	}
	l.Sharded, l.Slots = true, true
	for i := range l.pages {
		l.pages[i] = new(page)
	}
	var replicas []string
	for i, m := range members {
		for _, replica := range m.Replicas {
			replicas = append(replicas, d.Locate(replica))
		}
		for _, span := range m.Slots {
			for slot := span[0]; slot <= span[1]; slot++ {
				l.pages[slot/pageSlots][slot%pageSlots] = uint16(i)
			}
		}
	}
	d.replicas.Store(&replicas)
	if old := d.Layout(); old == nil || !l.sameSlots(old) {
		d.layout.Store(l)
	}
	return nil
}

func (l *Layout) sameSlots(other *Layout) bool {
	if !other.Slots || !slices.Equal(l.Nodes, other.Nodes) {
		return false
	}
	for slot := range route.Slots {
		a, b := l.shardOf(slot), other.shardOf(slot)
		if a.primary != b.primary || !slices.Equal(a.replicas, b.replicas) {
			return false
		}
	}
	return true
}

// withSlot returns a layout in which primary owns slot: l itself if that is so already.
// A server that was taken to be alone keeps all other slots.
func (l *Layout) withSlot(slot, primary int) *Layout {
	if l.Slots && l.shardOf(slot).primary == primary {
		return l
	}
	next := *l
	if !l.Slots {
		next.Sharded, next.Slots, next.Ring = true, true, false
		allFirst := new(page)
		for i := range next.pages {
			next.pages[i] = allFirst
		}
	}
	index := slices.IndexFunc(l.shards, func(s shard) bool { return s.primary == primary })
	if index < 0 {
		index = len(l.shards)
		next.shards = append(slices.Clip(l.shards), shard{primary: primary})
	}
	if at, found := slices.BinarySearch(l.Nodes, primary); !found {
		next.Nodes = slices.Insert(slices.Clone(l.Nodes), at, primary)
	}
	changed := *next.pages[slot/pageSlots]
	changed[slot%pageSlots] = uint16(index)
	next.pages[slot/pageSlots] = &changed
	return &next
}
