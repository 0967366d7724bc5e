package target

import (
	"context"
	"fmt"

	"github.com/pipegauge/pipegauge/internal/family"
)

// openReaders opens each address of the read targets as a deployment of its own, since it may have its own
// login and TLS, and makes them the replicas of the target.
func (d *Deployment) openReaders(ctx context.Context) error {
	if len(d.options.ReadTargets) == 0 {
		return nil
	}
	if d.Layout().Sharded {
		return fmt.Errorf("--read-target goes with a single server, and %s has nodes of its own; use --read-from replicas", d.URL())
	}
	group := family.Member{Primary: d.target.Addresses[0], Given: true}
	d.readers = map[string]*Deployment{}
	for _, t := range d.options.ReadTargets {
		for _, address := range t.Addresses {
			if address == group.Primary || d.readers[address] != nil {
				return fmt.Errorf("--read-target: %s is named twice", address)
			}
			reader, err := d.openReader(ctx, t, address)
			if err != nil {
				return fmt.Errorf("--read-target: %w", err)
			}
			d.readers[address], group.Replicas = reader, append(group.Replicas, address)
		}
	}
	return d.PlaceInGroup(group)
}

// openReader gives it the target's login and database, unless its URL has its own.
func (d *Deployment) openReader(ctx context.Context, t Target, address string) (*Deployment, error) {
	options := d.options
	options.ReadTargets, options.NoCluster = nil, true
	switch {
	case t.Password == "" && t.User == "":
		t.User, t.Password = d.target.User, d.target.Password
	case t.Password == "" || t.loneWord && options.Password != "": // it names only a user
		options.User = ""
	default:
		options.User, options.Password = "", ""
	}
	if t.Database != 0 && t.Database != d.target.Database {
		return nil, fmt.Errorf("it names database %d, and the target %d", t.Database, d.target.Database)
	}
	t.Addresses, t.Database = []string{address}, d.target.Database
	reader, err := Open(ctx, t, options)
	if err == nil && reader.target.Server != d.target.Server {
		reader.Close()
		return nil, fmt.Errorf("%s is another kind of server than %s", reader.URL(), d.URL())
	}
	return reader, err
}

// via is the deployment that knows how to reach an address.
func (d *Deployment) via(address string) *Deployment {
	if reader := d.readers[address]; reader != nil {
		return reader
	}
	return d
}

// OnlyReads reports whether a node is a read target. Unlike a replica, it may well take a write.
func (d *Deployment) OnlyReads(node int) bool { return d.readers[d.Address(node)] != nil }

// usesTLS reports whether any node is reached by TLS.
func (d *Deployment) usesTLS() bool {
	for _, reader := range d.readers {
		if reader.target.TLS {
			return true
		}
	}
	return d.target.TLS
}
