package target

import (
	"context"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
)

// askPrimaries puts a question to all primaries at once, if the servers give stats.
func askPrimaries[T any](ctx context.Context, d *Deployment, question func(*family.Conn) (T, error)) []T {
	if !d.base.Found.HasStats {
		return nil
	}
	return inParallel(d.Layout().primaries(), func(node int) T { return ask(ctx, d, node, d.options.Timeout, question) })
}

// Stocks describes each primary. It is nil unless all of them tell, and hold the data themselves.
func (d *Deployment) Stocks(ctx context.Context) (stocks []family.Stock) {
	if d.base.Found.Clustered && !d.Layout().Slots { // a cluster that hides its map has more nodes
		return nil
	}
	for _, stock := range askPrimaries(ctx, d, d.client.Stock) {
		if stock == nil {
			return nil
		}
		stocks = append(stocks, *stock)
	}
	return stocks
}

// Stub reports whether the server tells no more than a name and a version, as stand-ins for tests do.
// Real servers and proxies tell much more, or refuse to.
func (d *Deployment) Stub(ctx context.Context) bool {
	all := askPrimaries(ctx, d, d.client.Stats)
	return all != nil && !slices.ContainsFunc(all, func(s family.Stats) bool { return len(s) == 0 || len(s) > 2 })
}

// Limits reads the sizes that the servers are set to take: the least over the nodes.
func (d *Deployment) Limits(ctx context.Context) (least drivers.Limits) {
	limiter, ok := d.client.(family.Limiter)
	if !ok {
		return least
	}
	lower := func(a, b int) int {
		if a == 0 || b == 0 {
			return a + b
		}
		return min(a, b)
	}
	for _, l := range askPrimaries(ctx, d, limiter.Limits) {
		least = drivers.Limits{
			List: lower(least.List, l.List), Set: lower(least.Set, l.Set), Map: lower(least.Map, l.Map),
			BTree: lower(least.BTree, l.BTree), ElementBytes: lower(least.ElementBytes, l.ElementBytes),
		}
	}
	return least
}

// KeyFinder knows the commands that the servers describe. It is nil if they cannot be asked.
func (d *Deployment) KeyFinder(ctx context.Context) family.KeyFinder {
	if table, ok := d.client.(family.CommandTable); ok {
		return ask(ctx, d, d.Layout().Nodes[0], d.patience(), table.KeyFinder)
	}
	return nil
}

// SelectsDatabases reports whether the servers let the user select another database than 0.
func (d *Deployment) SelectsDatabases(ctx context.Context) bool {
	table, ok := d.client.(family.CommandTable)
	return ok && ask(ctx, d, d.Layout().Nodes[0], d.options.Timeout, table.SelectsDatabases)
}

// Peeker returns one that the caller must close.
func (d *Deployment) Peeker() family.Peeker { return d.client.Peeker() }

// List passes the keys that begin with prefix to visit, some at a time, until it returns an error. A key that is there
// all the while comes at least once. Listing changes nothing, and counts as neither hit nor miss.
func (d *Deployment) List(ctx context.Context, prefix string, visit func(keys []string) error) error {
	for _, node := range d.Layout().primaries() {
		c, err := d.Open(ctx, d.Address(node), func(c *family.Conn) error { return d.client.Prepare(c, d.base.Found.Protocol) })
		if err != nil {
			return err
		}
		err = d.client.List(ctx, c, prefix, visit)
		_ = c.Close()
		if err != nil {
			return err
		}
	}
	return nil
}
