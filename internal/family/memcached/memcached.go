// Package memcached knows memcached and the proxies that speak its protocols.
package memcached

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

const version = "version\r\n"

var binaryVersion = mcbin.Request(mcbin.Version, "", "")

// Family describes them.
var Family = &family.Family{
	Server: drivers.Memcached, Name: "memcached",
	Schemes: []string{"memcache"}, TLSSchemes: []string{"memcacheds"},
	Wire: "the memcached protocol",
	Protocols: []family.Protocol{
		{Name: drivers.Text, Driver: "text-pipeline", Greeting: version, Nudge: version + version, Answers: isText},
		{Name: drivers.Meta, Greeting: "mn\r\n", Answers: func(line string) bool { return line == "MN" }},
		{Name: drivers.Binary, Greeting: binaryVersion, Nudge: "\r\n", Magic: mcbin.ResponseMagic},
	},
	LoginProtocol: drivers.Binary, Commands: family.MetaCommands, LongestKey: 250,
	UnsignedCounters: true, NoCreateOnIncr: drivers.Text, SlowListing: true,
	Admits: admits, Describe: describe, Note: note,
	New: func(b *family.Base) family.Client { return Client{b} },
}

func isText(line string) bool {
	word, _, _ := strings.Cut(line, " ")
	return slices.Contains([]string{"VERSION", "ERROR", "CLIENT_ERROR", "SERVER_ERROR", "END", "STORED", "OK", "NOT_FOUND", "NOT_SUPPORTED", "VALUE"}, word)
}

func admits(line string, _ bool) error {
	if strings.HasPrefix(line, "CLIENT_ERROR unauthenticated") {
		return errors.New("the server wants a text login (memcached -Y); only SASL PLAIN (memcached -S) is supported")
	}
	return nil
}

// note explains a pipeline that is slow because the server makes a system call for each reply.
func note(run *report.Run, target report.Target) string {
	v := make([]int, 3)
	_, err := fmt.Sscanf(target.Version, "%d.%d.%d", &v[0], &v[1], &v[2])
	if target.Product != "memcached" || err != nil || slices.Compare(v, []int{1, 6, 34}) > 0 ||
		run.Depth == 1 || run.Driver != "text-pipeline" || !SendsGets(run) {
		return ""
	}
	return "memcached up to 1.6.34 flushes its reply after every text get, with one system call each, so text-pipeline gains little " +
		"from depth. Later versions send a batch's replies together. A multi-key get (mget in --mix) closes the gap on any version."
}

// SendsGets reports whether a run reads single keys.
func SendsGets(run *report.Run) bool {
	return slices.ContainsFunc(run.Wire, func(w report.Wire) bool {
		return w.Operation == workload.Get.String() || w.Operation == workload.Gets.String()
	})
}

// Client is the [family.Client] of memcached, on which that of ARCUS is built.
type Client struct{ *family.Base }

func (m Client) binary() bool { return m.Found.Protocol == drivers.Binary }

// Ping asks for the version.
func (m Client) Ping(c *family.Conn) (err error) {
	if m.binary() {
		c.Send(binaryVersion)
		_, err = mcbin.Read(c.In)
	} else {
		c.Send(version)
		_, err = c.In.Line()
	}
	return err
}

// Login is by SASL PLAIN.
func (m Client) Login(c *family.Conn) error {
	if !m.HasLogin() {
		return nil
	}
	if m.User == "" {
		return errors.New("a SASL login needs a user as well as a password, as in memcached://user:password@host")
	}
	c.Send(mcbin.Request(mcbin.SASLAuth, "PLAIN", "\x00"+m.User+"\x00"+m.Password))
	reply, err := mcbin.Read(c.In)
	switch {
	case err != nil:
		return fmt.Errorf("SASL authentication failed: %s", m.HidePassword(family.WithoutAddresses(err).Error()))
	case reply.Status == mcbin.Success:
		return nil
	case reply.Status == mcbin.AuthError:
		return m.WrongPassword("SASL PLAIN")
	case reply.Status == mcbin.UnknownCommand:
		return errors.New("authentication failed: a password was given, but the server has SASL turned off")
	}
	return fmt.Errorf("SASL authentication failed: %w", family.ServerSaid(m.HidePassword(reply.Value)))
}

// Prepare logs in, which only the binary protocol can.
func (m Client) Prepare(c *family.Conn, p drivers.Protocol) error {
	switch {
	case p == drivers.Binary:
		return m.Login(c)
	case m.HasLogin() && (p == drivers.Text || p == drivers.Meta):
		return errSASLIsBinary
	}
	return nil
}

var errSASLIsBinary = errors.New("a SASL login needs the binary protocol; use --driver binary-quiet")

// CheckProtocol rules out the others where the binary protocol had to be used.
func (m Client) CheckProtocol(drivers.Protocol) error {
	switch {
	case m.HasLogin():
		return errSASLIsBinary
	case m.binary():
		return fmt.Errorf("%s speaks only the binary protocol; use --driver binary-quiet", m.Deployment.URL())
	}
	return nil
}
