package all

import (
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/arcus"
	"github.com/pipegauge/pipegauge/drivers/binary"
	"github.com/pipegauge/pipegauge/drivers/resp"
	"github.com/pipegauge/pipegauge/drivers/text"
	"github.com/pipegauge/pipegauge/workload"
)

// unpipelined is the baseline: the server's usual protocol, held to batches of one.
type unpipelined struct{}

func (unpipelined) Info() drivers.Info {
	var servers []drivers.Server
	for _, s := range drivers.Servers() {
		servers = append(servers, s.Server)
	}
	return drivers.Info{
		Name:     "unpipelined",
		Summary:  "usual protocol, one command at a time",
		Servers:  servers,
		Verifies: true,
		MaxDepth: 1,
	}
}

func usual(options drivers.Options) drivers.Driver {
	switch {
	case options.Server == drivers.Redis:
		return resp.Driver()
	case options.SASL || options.BinaryOnly:
		return binary.Driver()
	case options.Server == drivers.Arcus:
		return arcus.Driver()
	case options.Server == drivers.Memcached || options.Server == "":
		return text.Driver()
	default:
		return drivers.Default(options.Server)
	}
}

func (unpipelined) Protocol(options drivers.Options) drivers.Protocol {
	return usual(options).Protocol(options)
}

func (u unpipelined) Support(kind workload.Kind, options drivers.Options) drivers.Support {
	options.NoReply = false
	support := usual(options).Support(kind, options)
	if support.Wire == "" {
		return support
	}
	if u.Protocol(options) == drivers.Binary {
		support.Wire = strings.TrimSuffix(support.Wire, "q") // a lone command is loud
	}
	return drivers.Support{Wire: support.Wire}
}

func (unpipelined) NewCodec(options drivers.Options) drivers.Codec {
	options.NoReply = false
	return usual(options).NewCodec(options)
}
