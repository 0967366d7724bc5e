// Package all registers the drivers that come with pipegauge. Import it for that effect.
package all

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/arcus"
	"github.com/pipegauge/pipegauge/drivers/binary"
	"github.com/pipegauge/pipegauge/drivers/meta"
	"github.com/pipegauge/pipegauge/drivers/resp"
	"github.com/pipegauge/pipegauge/drivers/text"
)

func init() {
	drivers.Register(unpipelined{})
	drivers.Register(resp.Driver())
	drivers.Register(arcus.Driver())
	drivers.Register(binary.Driver())
	drivers.Register(text.Driver())
	drivers.Register(meta.Driver())
}
