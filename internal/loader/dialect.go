package loader

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

// dialect is how the servers are spoken to.
type dialect struct {
	text    bool // memcached or ARCUS
	binary  bool // their text commands are translated, since the server takes only the binary protocol
	cluster bool // Redis Cluster
	pipes   bool // ARCUS

	// These are for a cluster.
	home     int              // the database of a new connection; the feeder's copy follows the input
	findKeys family.KeyFinder // nil if the servers do not describe their commands

	server drivers.Options // what the probe found
	sticky bool            // an exptime of -1 keeps an item for ever
}

func (d dialect) protocol() drivers.Protocol {
	switch {
	case d.binary:
		return drivers.Binary
	case d.text:
		return drivers.Text
	}
	return drivers.RESP
}

// resends reports whether a server can turn a command away that must then be sent again.
func (d dialect) resends() bool { return d.cluster || d.pipes }

// noOp takes the place of a command that would close the connection.
func (d dialect) noOp() []byte {
	if d.text {
		return []byte(mctext.Version)
	}
	return []byte(resp.Command("PING"))
}
