// Package redis knows Redis and the servers that speak its protocol, alone or as a Redis Cluster.
package redis

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

var ping = resp.Command("PING")

// Family describes them.
var Family = &family.Family{
	Server: drivers.Redis, Name: "Redis",
	Schemes: []string{"valkey"}, TLSSchemes: []string{"rediss", "valkeys"}, TLSScheme: "rediss",
	Databases: true, Seeds: true, UniformReplies: true,
	Directory: &family.Directory{Suffixes: []string{"sentinel"}, Port: "26379", Names: "the name of the primary", Login: true, Open: openSentinel},
	Wire:      "RESP (Redis)",
	Protocols: []family.Protocol{{
		Name: drivers.RESP, Greeting: ping, Nudge: ping,
		Answers: func(line string) bool { return strings.ContainsAny(line[:1], "$!=*%~>|+-:_,#(") },
	}},
	Admits: admits, Describe: describe, Note: note,
	New: newClient,
}

func admits(line string, login bool) error {
	switch {
	case strings.HasPrefix(line, "-NOAUTH") && !login:
		return fmt.Errorf("NOAUTH: %w", family.ErrLoginNeeded)
	case strings.HasPrefix(line, "-DENIED"):
		return family.ServerSaid(line[1:])
	}
	return nil
}

func note(run *report.Run, target report.Target) string {
	pushes := slices.ContainsFunc(run.Wire, func(w report.Wire) bool { return w.Operation == workload.ListInsert.String() })
	if !pushes || target.Server != string(drivers.Redis) {
		return ""
	}
	return "Over RESP, some list inserts are followed by an LTRIM that holds the list at its size. " +
		"It is framing: its time is in the insert's, and it is not counted as a command."
}

type client struct {
	*family.Base
	cluster  *cluster
	slotKeys func() []string
}

func newClient(b *family.Base) family.Client {
	return client{b, &cluster{ids: map[string]bool{}}, sync.OnceValue(func() []string { return keysBySlot(b.KeyPrefix) })}
}

// command sends one command. The server's refusal is a value, not an error.
func command(c *family.Conn, words ...string) (resp.Value, error) {
	c.Send(resp.Command(words...))
	return resp.Read(c.In)
}

// expect sends a command that must succeed.
func expect(c *family.Conn, words ...string) error {
	reply, err := command(c, words...)
	if err == nil && reply.Failed() {
		return family.ServerSaid(reply.Text)
	}
	return family.WithoutAddresses(err)
}

func (client) Ping(c *family.Conn) error {
	_, err := command(c, "PING")
	return err
}

func (r client) Login(c *family.Conn) error {
	if !r.HasLogin() {
		return nil
	}
	password := r.CurrentPassword()
	words := []string{"AUTH", password}
	if r.User != "" {
		words = []string{"AUTH", r.User, password}
	}
	reply, err := command(c, words...)
	switch {
	case errors.Is(err, proto.ErrMalformed): // its text may repeat the password
		return fmt.Errorf("authentication failed: %w", proto.ErrMalformed)
	case err != nil:
		return fmt.Errorf("authentication failed: %w", family.WithoutAddresses(err))
	case !reply.Failed():
		return nil
	case strings.Contains(reply.Text, "max number of clients"): // it never read the login
		return family.ServerSaid(reply.Text)
	case strings.HasPrefix(reply.Text, "WRONGPASS") || strings.Contains(reply.Text, "invalid password"):
		return r.WrongPassword("WRONGPASS")
	case strings.Contains(reply.Text, "without any password") || strings.Contains(reply.Text, "no password is set"):
		return errors.New("authentication failed: a password was given, but the server has none set")
	}
	// A server that does not know AUTH quotes its arguments, perhaps cut short.
	said, _, _ := strings.Cut(reply.Text, ", with args")
	return fmt.Errorf("authentication failed: %w", family.ServerSaid(r.HidePassword(said)))
}

func (r client) Prepare(c *family.Conn, p drivers.Protocol) error {
	if p != drivers.RESP {
		return nil
	}
	if err := r.Login(c); err != nil {
		return err
	}
	if r.RESP3 {
		if err := expect(c, "HELLO", "3"); err != nil {
			return fmt.Errorf("cannot switch to RESP3: %w; a server or proxy without it works over RESP2, the default", err)
		}
	}
	if r.Database != 0 {
		if err := expect(c, "SELECT", strconv.Itoa(r.Database)); err != nil {
			return fmt.Errorf("cannot select database %d: %w", r.Database, err)
		}
	}
	// Primaries get it too, because any of them may come back as a replica.
	if r.ReadFromReplicas && r.Found.Clustered {
		if err := expect(c, "READONLY"); err != nil {
			return fmt.Errorf("cannot read from replicas: %w", err)
		}
	}
	return nil
}

func (r client) prepare(c *family.Conn) error { return r.Prepare(c, drivers.RESP) }
