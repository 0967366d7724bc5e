package target

import (
	"context"

	"github.com/pipegauge/pipegauge/internal/family"
)

// Memory is what the data of all primaries takes. It is nil unless all of them tell, and hold the data themselves.
func (d *Deployment) Memory(ctx context.Context) *family.Memory {
	reader, able := d.client.(family.MemoryReader)
	if !able || d.base.Found.Name == family.Builtin || d.Stocks(ctx) == nil {
		return nil
	}
	var total family.Memory
	for _, node := range askPrimaries(ctx, d, reader.Memory) {
		if node == nil {
			return nil
		}
		total = total.Plus(*node)
	}
	return &total
}
