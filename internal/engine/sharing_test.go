package engine

import (
	"reflect"
	"testing"

	"github.com/pipegauge/pipegauge/internal/target"
)

func TestWorkersShareNoCacheLine(t *testing.T) {
	const threads, lineSize = 16, 64
	for _, connections := range []int{threads, 50, 1000} {
		config := &Config{Connections: connections}
		owners, indexes := map[uintptr]*worker{}, map[int]bool{}
		for i := range threads {
			w := &worker{config: config, issuer: issuer{layout: &target.Layout{Nodes: []int{0, 2}}}}
			claim := func(object any) {
				v := reflect.ValueOf(object)
				for line := v.Pointer() / lineSize; line*lineSize < v.Pointer()+v.Type().Elem().Size(); line++ {
					if owner := owners[line]; owner != nil && owner != w {
						t.Fatalf("%d connections: a %T shares a line with another worker", connections, object)
					}
					owners[line] = w
				}
			}
			w.addClients(i, threads)
			for c := range w.conns {
				claim(c)
				claim(c.client)
				indexes[c.client.index] = true
			}
		}
		if len(indexes) != connections || !indexes[connections-1] {
			t.Errorf("%d clients for %d connections", len(indexes), connections)
		}
	}
}
