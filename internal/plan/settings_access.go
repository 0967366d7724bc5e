package plan

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/internal/units"
)

// passwordVariable is read by the command line when no password is given otherwise.
const passwordVariable = "PIPEGAUGE_PASSWORD"

var targetSetting = &setting{
	name: "target", modes: connecting, form: repeated, noFlag: true,
	apply: func(r *resolver, text string) error {
		if r.Targets != nil && r.mode != ModeCompare {
			return errors.New("only compare takes several targets; join the nodes of one with commas")
		}
		t, err := target.Parse(text)
		r.Targets = append(r.Targets, t)
		return err
	},
}

var accessSettings = []*setting{
	{
		name: "user", arg: "NAME", modes: connecting, unless: needsTarget,
		help:  "the ACL or SASL user",
		apply: into(verbatim, func(r *resolver) *string { return &r.Access.User }),
	},
	{
		name: "password", arg: "TEXT", modes: connecting, secret: true, unless: needsTarget,
		help:  "the password; other users of this machine can see it, so prefer $" + passwordVariable,
		apply: password(verbatim),
	},
	{
		name: "password-env", arg: "NAME", modes: connecting, hostOnly: true, unless: needsTarget,
		help:  "take the password from this environment variable",
		apply: password(fromEnvironment),
	},
	{
		name: "password-file", arg: "FILE", modes: connecting, hostOnly: true, isPath: true, unless: needsTarget,
		help:  "take the password from the first line of this file, for each new connection",
		apply: passwordFile,
	},
	{
		name: "tls", modes: connecting, form: toggle, unless: needsTarget,
		help:  "connect with TLS; rediss:// and the other --tls flags imply it",
		apply: into(boolean, func(r *resolver) *bool { return &r.Access.TLS }),
	},
	pemFile("tls-ca", "trust the certificates in this PEM file", caPEM),
	pemFile("tls-cert", "the client's certificate, followed by any intermediates", certificatePEM),
	pemFile("tls-key", "the key of that certificate", keyPEM),
	{name: "tls-ca-pem", modes: connecting, noFlag: true, secret: true, unless: impliesTLS, apply: pem(pemText, caPEM)},
	{name: "tls-cert-pem", modes: connecting, noFlag: true, secret: true, unless: impliesTLS, apply: pem(pemText, certificatePEM)},
	{name: "tls-key-pem", modes: connecting, noFlag: true, secret: true, unless: impliesTLS, apply: pem(pemText, keyPEM)},
	{
		name: "tls-server-name", arg: "NAME", modes: connecting, unless: impliesTLS,
		help: "the name to send (SNI) and to expect in the server's certificate",
		apply: func(r *resolver, text string) error {
			r.Access.TLS, r.Access.ServerName = true, text
			return nil
		},
	},
	{
		name: "tls-skip-verify", modes: connecting, form: toggle, unless: impliesTLS,
		help: "accept any certificate from the server",
		apply: func(r *resolver, text string) (err error) {
			r.Access.SkipVerify, err = boolean(text)
			r.Access.TLS = r.Access.TLS || r.Access.SkipVerify
			return err
		},
	},
}

var clusterSettings = []*setting{
	{
		name: "follow-redirects", modes: measuring, form: toggle, defaultValue: "true",
		help:  "follow MOVED and ASK; =false counts them as errors",
		apply: into(boolean, func(r *resolver) *bool { return &r.FollowRedirects }),
	},
	{
		name: "retry-lost", modes: measuring, form: toggle,
		help:  "send again what was in flight on a connection that broke",
		apply: into(boolean, func(r *resolver) *bool { return &r.RetryLost }),
	},
	{
		name: "read-from", arg: "NODES", modes: measuring, choices: among("primaries", "replicas"), defaultValue: "primaries",
		help: "where the reads of a cluster or of Sentinels' servers go: primaries or replicas",
		apply: func(r *resolver, text string) (err error) {
			r.Access.ReadFromReplicas, err = either("primaries", "replicas")(text)
			switch {
			case !r.Access.ReadFromReplicas:
			case r.Targets == nil || !r.mayBeRedis() && !slices.ContainsFunc(r.Targets, inDirectory):
				return errors.New("needs a Redis Cluster as the target, Sentinels (redis+sentinel://) or a replicated ARCUS cluster (arcus+zk://)")
			case r.Access.ReadTargets != nil || r.Access.NoCluster:
				return errors.New("looks for the replicas, so it goes with neither --read-target nor --cluster=false")
			}
			return err
		},
	},
	{
		name: "shard", arg: "I/N", modes: ModeRun,
		help: "send share I of N, counted from 1, of the rate, the requests and the prefill",
		apply: func(r *resolver, text string) error {
			index, total, _ := strings.Cut(text, "/")
			n, err := count[int](1, maxShards)(total)
			if err == nil {
				r.Shard, err = count[int](1, int64(n))(index)
			}
			if err != nil {
				return fmt.Errorf("expected I/N such as 2/3, with I from 1 to N and N at most %d", maxShards)
			}
			r.Shard, r.Shards = r.Shard-1, n
			return nil
		},
	},
	{
		name: "start-at", arg: "WHEN", modes: ModeRun,
		help:  "begin at this moment: 2030-01-31T12:00:00Z, or Unix seconds",
		apply: into(moment, func(r *resolver) *time.Time { return &r.StartAt }),
	},
}

func needsTarget(r *resolver) string {
	return when(r.Targets == nil, "needs a target; the built-in server has no login and no TLS")
}

func impliesTLS(r *resolver) string {
	if r.given.has("tls") && !r.Access.TLS {
		return "contradicts --tls=false"
	}
	return needsTarget(r)
}

func password(read parser[string]) func(*resolver, string) error {
	return func(r *resolver, text string) (err error) {
		if r.Access.Password != "" {
			return errors.New("give only one of --password, --password-env and --password-file")
		}
		r.Access.Password, err = read(text)
		return err
	}
}

func fromEnvironment(name string) (string, error) {
	if text := os.Getenv(name); text != "" {
		return text, nil
	}
	return "", errors.New("that variable is not set")
}

func firstLine(path string) (string, error) {
	text, err := readText(path)
	line, _, _ := strings.Cut(string(text), "\n")
	if err == nil && line == "" {
		err = errors.New("its first line is empty")
	}
	return line, err
}

func caPEM(r *resolver) *[]byte          { return &r.Access.CAPEM }
func certificatePEM(r *resolver) *[]byte { return &r.Access.CertificatePEM }
func keyPEM(r *resolver) *[]byte         { return &r.Access.KeyPEM }

func pemText(text string) ([]byte, error) { return []byte(text), nil }

func pemFile(name, help string, field func(*resolver) *[]byte) *setting {
	return &setting{
		name: name, arg: "FILE", help: help, modes: connecting, hostOnly: true, isPath: true,
		unless: impliesTLS, apply: pem(readText, field),
	}
}

func pem(read parser[[]byte], field func(*resolver) *[]byte) func(*resolver, string) error {
	return func(r *resolver, text string) error {
		if *field(r) != nil {
			return errors.New("is also given as a file")
		}
		data, err := read(text)
		if err == nil && !strings.Contains(string(data), "-----BEGIN ") {
			err = errors.New("is not in PEM form: it has no -----BEGIN line")
		}
		r.Access.TLS, *field(r) = true, data
		return err
	}
}

func readText(path string) ([]byte, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return decode(data)
}

// readFile reads enough of a file to tell that it is over the limit.
func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, MaxScenarioSize+1))
}

func moment(text string) (time.Time, error) {
	if at, err := time.Parse(time.RFC3339Nano, strings.ToUpper(strings.Replace(text, " ", "T", 1))); err == nil {
		return at, nil
	}
	// Numbers outside this range are more likely a delay or milliseconds than a moment.
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds >= 1e9 && seconds < 9e9 {
		if since, err := units.Duration(text + "s"); err == nil {
			return time.Unix(0, int64(since)).UTC(), nil
		}
	}
	return time.Time{}, errors.New("expected a time with its zone, such as 2030-01-31T12:00:00Z, or Unix seconds")
}
