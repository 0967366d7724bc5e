package target

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
)

const (
	// failoverPatience is twice the time after which Redis, as it comes, takes a node for dead.
	failoverPatience = 30 * time.Second
	// failoverPollGap is the time between readings of the slot map while a failover is expected.
	failoverPollGap = 500 * time.Millisecond
	// refreshGap is the least time between two readings of the slot map.
	refreshGap = 100 * time.Millisecond
)

// Redirect returns the node that a redirect from node from names, and gives it a number if it is new.
// If the slot has moved, it also updates the layout and asks for a Refresh.
func (d *Deployment) Redirect(from int, text []byte) (node int, err error) {
	redirector, ok := d.client.(family.Redirector)
	if !ok {
		return 0, fmt.Errorf("malformed redirect %s", family.Quote(string(text)))
	}
	if d.options.NoCluster || d.readers != nil {
		word, _, _ := bytes.Cut(text, []byte(" ")) // the rest differs from slot to slot
		return 0, fmt.Errorf("%s, not followed because of --cluster=false or --read-target", word)
	}
	asked := d.Address(from)
	address, slot, moved, err := redirector.Redirect(cmp.Or(d.announcedAs(asked), asked), text)
	if errors.Is(err, family.ErrNoSuchMember) {
		return 0, fmt.Errorf("%s was not followed: %w", family.Quote(string(text)), err)
	} else if err != nil {
		return 0, fmt.Errorf("malformed redirect %s: %w", family.Quote(string(text)), err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if node, err = d.number(d.Locate(address)); err != nil || !moved {
		return node, err
	}
	d.layout.Store(d.Layout().withSlot(slot, node))
	d.Refresh()
	return node, nil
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

// FollowSlots has read ask some node for the slot map after each Refresh, until Close.
func (d *Deployment) FollowSlots(read func(context.Context, string, time.Duration) ([]family.Member, error)) {
	d.base.Background.Go(func() {
		for turn := 0; ; turn++ {
			select {
			case <-d.stale:
			case <-d.failoverPoll():
			case <-d.base.Life.Done():
				return
			}
			// Nodes take turns, so that one with an outdated view is not the only one asked.
			addresses := d.everyAddress()
			for range addresses {
				members, err := read(d.base.Life, addresses[turn%len(addresses)], d.patience())
				if err == nil && (members == nil || d.PlaceInSlots(members) == nil) {
					break
				}
				turn++
			}
			select {
			case <-time.After(refreshGap):
			case <-d.base.Life.Done():
				return
			}
		}
	})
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

// ExpectFailover is Refresh, repeated for a while. A node that hangs shows nothing more until the
// next timeout, by when its replica may long have been promoted.
func (d *Deployment) ExpectFailover() {
	d.breaks.Add(1)
	d.failoverEnd.Store(new(time.Now().Add(failoverPatience)))
	d.Refresh()
}

// failoverPoll fires when the slot map should be read again unasked. It is nil if no failover is expected.
func (d *Deployment) failoverPoll() <-chan time.Time {
	if end := d.failoverEnd.Load(); end == nil || time.Now().After(*end) || !d.canReplaceNodes() {
		return nil
	}
	return time.After(failoverPollGap)
}

func (d *Deployment) canReplaceNodes() bool {
	replicas := d.replicas.Load()
	return d.target.ServiceCode != "" || replicas != nil && len(*replicas) > 0
}

// AwaitFailover waits, within limits, until a cluster that can replace its nodes has none that
// refuses connections. It returns the address of the node that it waited for, if any.
func (d *Deployment) AwaitFailover(ctx context.Context) (address string) {
	if !d.canReplaceNodes() {
		return ""
	}
	ctx, cancel := context.WithTimeout(ctx, max(failoverPatience, d.options.Timeout))
	defer cancel()
	for ctx.Err() == nil {
		nodes := d.Layout().Nodes
		down := slices.Index(inParallel(nodes, func(node int) bool { return d.isDown(ctx, node) }), true)
		if down < 0 {
			break
		}
		address = d.Address(nodes[down])
		d.Refresh()
		select {
		case <-time.After(refreshGap):
		case <-ctx.Done():
		}
	}
	return address
}

// isDown leaves out the failures that are this machine's own, which no wait would fix.
func (d *Deployment) isDown(ctx context.Context, node int) bool {
	conn, err := d.Connect(ctx, d.network(d.Address(node)), d.Address(node))
	if err != nil {
		return ctx.Err() == nil && adviceFor(err.Error()) == ""
	}
	_ = conn.Close()
	return false
}
