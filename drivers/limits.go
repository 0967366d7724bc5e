package drivers

import (
	"cmp"
	"fmt"

	"github.com/pipegauge/pipegauge/workload"
)

// Limits are the sizes that a server is set to take. One that is 0 is the server's default.
type Limits struct {
	List, Set, Map, BTree int // elements in a collection
	ElementBytes          int
}

// checkCollections refuses collections that ARCUS would cut short.
func (l Limits) checkCollections(needs workload.Needs, held workload.Elements) error {
	if most := cmp.Or(l.ElementBytes, arcusLargestElement); needs.LargestElement > most {
		return fmt.Errorf("elements reach %d bytes and ARCUS takes at most %d; use a smaller value size, or raise its max_element_bytes",
			needs.LargestElement, most)
	}
	for _, c := range []struct {
		name        string
		held, limit int
	}{{"list", held.List, l.List}, {"set", held.Set, l.Set}, {"map", held.Map, l.Map}, {"btree", held.BTree, l.BTree}} {
		if most := cmp.Or(c.limit, arcusMostElements); c.held > most {
			return fmt.Errorf("collections reach %d elements and ARCUS holds at most %d; use fewer elements, or raise its max_%s_size",
				c.held, most, c.name)
		}
	}
	return nil
}
