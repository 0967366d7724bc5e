package redis

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
)

const sentinelName = "Redis Sentinel"

// view is what one Sentinel says of a service.
type view struct {
	group    family.Member
	epoch    int64             // of the configuration: each failover has a higher one
	runIDs   map[string]string // by announced address, as far as it knows them
	troubled bool              // a failover may be near, or under way
}

// dialSentinel logs in with the Sentinels' own login. Without one it tries the servers', but only if a login is wanted.
func dialSentinel(ctx context.Context, b *family.Base, address string) (*family.Conn, error) {
	return b.Deployment.OpenDirectory(ctx, address, func(c *family.Conn) error {
		reply, err := command(c, "PING")
		if err != nil {
			return fmt.Errorf("%w; if it expects TLS, use rediss+sentinel:// or --sentinel-tls", family.WithoutAddresses(err))
		}
		if own := (client{Base: &family.Base{User: b.DirectoryUser, Password: b.DirectoryPassword}}); own.HasLogin() {
			if err := own.Login(c); err != nil {
				return fmt.Errorf("%w; a Sentinel's login is that of --sentinel-user and --sentinel-password", err)
			}
		} else if strings.HasPrefix(reply.Text, "NOAUTH") && (!b.HasLogin() || (client{Base: b}).Login(c) != nil) {
			return errors.New("the Sentinel wants a password of its own; give it with --sentinel-password-env or --sentinel-password-file")
		}
		return nil
	})
}

// askSentinel reads a Sentinel's view. Only the primary's address is essential: an ACL may forbid the rest.
func askSentinel(c *family.Conn, host, name string, withReplicas bool) (v view, err error) {
	state, err := command(c, "SENTINEL", "MASTER", name)
	if err != nil {
		return v, err
	}
	// During a failover this names the promoted replica, while the state is still that of the old primary.
	primary, err := command(c, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", name)
	switch {
	case err != nil:
		return v, err
	case primary.Failed() && strings.Contains(primary.Text, "unknown command"):
		return v, errors.New("it is not a Sentinel; a server is named with redis://")
	case primary.Failed():
		return v, family.ServerSaid(primary.Text)
	case primary.Kind == '_':
		return v, fmt.Errorf("the Sentinel watches no primary named %q; it has %s", name, family.Quote(strings.Join(servicesOf(c), ", ")))
	case len(primary.Items) != 2:
		return v, proto.ErrMalformed
	}
	if v.group.Primary, err = family.Announced(primary.Items[0].Text+":"+primary.Items[1].Text, host); err != nil {
		return v, fmt.Errorf("the address of the primary: %w", err)
	}
	fields := fieldsOf(state)
	v.epoch, _ = strconv.ParseInt(fields["config-epoch"], 10, 64)
	v.troubled, v.runIDs = fields["flags"] != "master" && !state.Failed(), map[string]string{}
	v.note(fields, host)

	replicas, err := command(c, "SENTINEL", "REPLICAS", name)
	for _, replica := range replicas.Items {
		fields := fieldsOf(replica)
		address := v.note(fields, host)
		// One that has never had the data is left out. One that has lost its primary goes on serving reads.
		synced := fields["master-link-status"] != "err" || number(fields["slave-repl-offset"]) > 1
		if withReplicas && address != "" && address != v.group.Primary && fields["flags"] == "slave" && synced {
			v.group.Replicas = append(v.group.Replicas, address)
		}
	}
	slices.Sort(v.group.Replicas)
	return v, err
}

// note keeps the run ID of a server that a Sentinel describes, and returns its address, if it has one.
func (v *view) note(fields map[string]string, host string) string {
	address, err := family.Announced(fields["ip"]+":"+fields["port"], host)
	if err != nil {
		return ""
	}
	v.runIDs[address] = fields["runid"]
	return address
}

// servicesOf lists the names of the primaries that a Sentinel watches.
func servicesOf(c *family.Conn) (names []string) {
	reply, _ := command(c, "SENTINEL", "MASTERS")
	for _, primary := range reply.Items {
		names = append(names, fieldsOf(primary)["name"])
	}
	slices.Sort(names)
	return names
}

// refuseSentinel is the error for a Sentinel that was named as a server.
func (r client) refuseSentinel(ctx context.Context, addresses []string, seed string) error {
	var names []string
	if c, err := r.Deployment.Open(ctx, seed, r.Login); err == nil {
		defer c.Close()
		names, _ = family.Ask(ctx, c, r.Timeout, func(c *family.Conn) ([]string, error) { return servicesOf(c), nil })
	}
	names = slices.DeleteFunc(names, func(name string) bool { return family.Quote(name) != `"`+name+`"` })
	if len(names) == 0 {
		names = []string{"NAME"}
	}
	scheme, _, _ := strings.Cut(r.Deployment.URL(), "://")
	urls := names[:min(len(names), 3)]
	for i, name := range urls {
		urls[i] = scheme + "+sentinel://" + strings.Join(addresses, ",") + "/" + name
	}
	return fmt.Errorf("%s is a Sentinel, which holds no data; for the primary that it names, use %s", seed, strings.Join(urls, " or "))
}
