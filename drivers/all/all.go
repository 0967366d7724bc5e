// Package all registers the drivers that come with pipegauge. Import it for that effect.
package all

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/resp"
)

func init() {
	drivers.Register(resp.Driver())
}
