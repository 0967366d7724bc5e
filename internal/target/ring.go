package target

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/route"
)

// PlaceOnRing makes a ring of at least one member the layout.
func (d *Deployment) PlaceOnRing(members []family.Member) error {
	return d.ChangeRing(func([]family.Member) ([]family.Member, error) { return members, nil })
}

// ChangeRing replaces the ring's members with what change makes of a copy, in one step.
// The layout stays if that is nobody, or no change.
func (d *Deployment) ChangeRing(change func([]family.Member) ([]family.Member, error)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	var current []family.Member
	if old := d.Layout(); old != nil {
		current = old.members
	}
	members, err := change(slices.Clone(current))
	if err != nil || len(members) == 0 || reflect.DeepEqual(members, current) {
		return err
	}
	l, err := d.newLayout(members)
	if err != nil {
		return err
	}
	// A cluster in a directory may grow, so it counts as sharded even with one node.
	l.ring, l.members, l.Sharded = d.newRing(members), members, len(l.Nodes) > 1 || d.target.ServiceCode != ""
	l.Ring = l.Sharded
	d.layout.Store(l)
	return nil
}

func (d *Deployment) newRing(members []family.Member) *route.Ring {
	if d.target.Modulo != "" {
		return route.NewModulo(len(members), d.target.Modulo)
	}
	flavour := cmp.Or(d.target.Ketama, d.target.Family().Ring, route.Twemproxy)
	names := make([]string, len(members))
	for i, m := range members {
		if names[i] = m.Name; flavour == route.Spymemcached && m.Host != "" {
			names[i] = m.Primary
		}
	}
	return route.NewRing(names, flavour, d.target.Hash)
}

// listedName is the host name that a directory gave along with a node's address, or "".
func (d *Deployment) listedName(address string) string {
	if l := d.Layout(); l != nil {
		if i := slices.IndexFunc(l.members, func(m family.Member) bool { return m.Primary == address }); i >= 0 {
			return l.members[i].Host
		}
	}
	return ""
}
