// Package memcached knows memcached and the proxies that speak its protocols.
package memcached

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	version      = "version\r\n"
	builtInProxy = "memcached proxy"
)

var binaryVersion = mcbin.Request(mcbin.Version, "", "")

// Family describes them.
var Family = &family.Family{
	Server: drivers.Memcached, Name: "memcached",
	Schemes: []string{"memcache"}, TLSSchemes: []string{"memcacheds"},
	Directory: &family.Directory{Suffixes: []string{"discovery"}, Port: "11211", Service: "cluster", Open: openDiscovery},
	Wire:      "the memcached protocol",
	Protocols: []family.Protocol{
		{Name: drivers.Text, Driver: "text-pipeline", Greeting: version, Nudge: version + version, Answers: isText},
		{Name: drivers.Meta, Greeting: "mn\r\n", Answers: func(line string) bool { return line == "MN" }},
		{Name: drivers.Binary, Greeting: binaryVersion, Nudge: "\r\n", Magic: mcbin.ResponseMagic},
	},
	LoginProtocol: drivers.Binary, Commands: family.MetaCommands, LongestKey: 250,
	UnsignedCounters: true, NoCreateOnIncr: drivers.Text, SlowListing: true, LeavesTLSUnread: true,
	Admits: admits, LogsIn: logsInAsText, Describe: describe, Note: note,
	New: func(b *family.Base) family.Client { return Client{b} },
}

func isText(line string) bool {
	word, _, _ := strings.Cut(line, " ")
	return slices.Contains([]string{"VERSION", "ERROR", "CLIENT_ERROR", "SERVER_ERROR", "END", "STORED", "OK", "NOT_FOUND", "NOT_SUPPORTED", "VALUE"}, word)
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

// CheckProtocol rules out the others where the binary protocol had to be used.
func (m Client) CheckProtocol(drivers.Protocol) error {
	switch {
	case m.binary() && m.HasLogin():
		return errSASLIsBinary
	case m.binary():
		return fmt.Errorf("%s speaks only the binary protocol; use --driver binary-quiet", m.Deployment.URL())
	}
	return nil
}

// Tune passes on what the probe found.
func (m Client) Tune(options *drivers.Options) {
	options.Product = strings.TrimSpace(m.Found.Name + " " + m.Found.Version)
	options.BinaryOnly, options.ErrorPerKey = m.binary(), m.Found.Name == builtInProxy
}
