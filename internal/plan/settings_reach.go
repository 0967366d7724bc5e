package plan

import (
	"errors"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/target"
)

// reachSettings say which servers of a target are used, and at what addresses.
var reachSettings = []*setting{
	{
		name: "cluster", modes: connecting, form: toggle, unless: needsServers,
		help: "=false uses only the address given: no other node is looked for, and no redirect followed",
		apply: func(r *resolver, text string) error {
			cluster, err := boolean(text)
			if r.Access.NoCluster = !cluster; err == nil && !cluster && slices.ContainsFunc(r.Targets, inDirectory) {
				return errors.New("the target only lists the servers; name one of them instead")
			}
			return err
		},
	},
	{
		name: "address-map", arg: "FROM=TO", modes: connecting, form: repeated, unless: needsServers,
		help: "dial TO where a cluster or Sentinel announces FROM; each is host:port or a host alone. Repeatable",
		apply: func(r *resolver, text string) error {
			for pair := range strings.SplitSeq(text, ",") {
				if err := r.Access.AddressMap.Add(pair); err != nil {
					return err
				}
			}
			return nil
		},
	},
	{
		name: "read-target", arg: "URL", modes: measuring, form: repeated, isURL: true, unless: needsOneServer,
		help: "send reads to this server, and only writes to the target. Repeatable",
		apply: func(r *resolver, text string) error {
			t, err := target.Parse(text)
			if r.Access.ReadTargets = append(r.Access.ReadTargets, t); inDirectory(t) {
				return errors.New("it must name servers; for the replicas that a directory lists, use --read-from replicas")
			}
			return err
		},
	},
}

var sentinelSettings = []*setting{
	{
		name: "sentinel-user", arg: "NAME", modes: connecting, unless: needsSentinel,
		help:  "the Sentinels' ACL user",
		apply: into(verbatim, func(r *resolver) *string { return &r.Access.Directory.User }),
	},
	{
		name: "sentinel-password", arg: "TEXT", modes: connecting, secret: true, unless: needsSentinel,
		help:  "the Sentinels' password, if it is not the servers'",
		apply: sentinelPassword(verbatim),
	},
	{
		name: "sentinel-password-env", arg: "NAME", modes: connecting, hostOnly: true, unless: needsSentinel,
		help:  "take it from this environment variable",
		apply: sentinelPassword(fromEnvironment),
	},
	{
		name: "sentinel-password-file", arg: "FILE", modes: connecting, hostOnly: true, isPath: true, unless: needsSentinel,
		help:  "take it from the first line of this file",
		apply: sentinelPassword(firstLine),
	},
	{
		name: "sentinel-tls", modes: connecting, form: toggle, unless: needsSentinel,
		help: "whether the Sentinels have TLS, if they differ from the servers in that",
		apply: func(r *resolver, text string) error {
			secure, err := boolean(text)
			r.Access.Directory.TLS = &secure
			return err
		},
	},
	{
		name: "sentinel-tls-ca", arg: "FILE", modes: connecting, hostOnly: true, isPath: true, unless: needsSentinel,
		help:  "trust the certificates in this PEM file for the Sentinels; implies --sentinel-tls",
		apply: sentinelCA(readText),
	},
	{name: "sentinel-tls-ca-pem", modes: connecting, noFlag: true, secret: true, unless: needsSentinel, apply: sentinelCA(pemText)},
}

func inDirectory(t target.Target) bool { return t.ServiceCode != "" }

func needsServers(r *resolver) string { return when(r.Targets == nil, "needs a target") }

func needsOneServer(r *resolver) string {
	return when(len(r.Targets) != 1 || inDirectory(r.Targets[0]) || len(r.Targets[0].Addresses) > 1,
		"needs one server as the target; for a cluster or Sentinels, use --read-from replicas")
}

func needsSentinel(r *resolver) string {
	has := slices.ContainsFunc(r.Targets, func(t target.Target) bool { return inDirectory(t) && t.Family().Directory.Login })
	return when(!has, "needs a redis+sentinel:// target")
}

func sentinelPassword(read parser[string]) func(*resolver, string) error {
	return func(r *resolver, text string) (err error) {
		if r.Access.Directory.Password != "" {
			return errors.New("give only one of --sentinel-password, --sentinel-password-env and --sentinel-password-file")
		}
		r.Access.Directory.Password, err = read(text)
		return err
	}
}

func sentinelCA(read parser[[]byte]) func(*resolver, string) error {
	return func(r *resolver, text string) (err error) {
		own := &r.Access.Directory
		switch {
		case own.TLS != nil && !*own.TLS:
			return errors.New("contradicts --sentinel-tls=false")
		case own.CAPEM != nil:
			return errors.New("is also given as a file")
		}
		own.TLS = new(true)
		own.CAPEM, err = read(text)
		return err
	}
}
