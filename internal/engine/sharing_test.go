package engine

import (
	"reflect"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/workload"
)

const lineSize = 64

func TestWorkersShareNoCacheLine(t *testing.T) {
	const threads = 16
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

// Codecs, sources and pacers are made one after another, for different workers, and change with every command.
func TestWhatWorkersAreGivenSharesNoCacheLine(t *testing.T) {
	load, err := workload.New(workload.Spec{Spaces: []workload.SpaceSpec{{
		Weight: 1, Keys: 10, KeyPrefix: "k", ValueSize: workload.Fixed(1), TTL: workload.Fixed(0), HitRatio: -1,
		Mix: []workload.Share{{Kind: workload.Get, Weight: 1}},
	}}})
	if err != nil {
		t.Fatal(err)
	}
	pacer := func() workload.Pacer { return workload.Steady(1, time.Second, true).Pacer(0, 1, 1) }
	source := func() reflect.Value { return reflect.ValueOf(load.Source(0, 1, false)) }
	makers := map[string]func() reflect.Value{
		"source": source,
		"place":  func() reflect.Value { return source().Elem().FieldByName("places").Index(0).Addr() },
		"pacer":  func() reflect.Value { return reflect.ValueOf(pacer()) },
		"pacing": func() reflect.Value { return reflect.ValueOf(newPacing(pacer(), 0, 1, 1)) },
	}
	for _, driver := range drivers.All() {
		makers[driver.Info().Name] = func() reflect.Value {
			return reflect.ValueOf(driver.NewCodec(drivers.Options{Server: driver.Info().Servers[0]}))
		}
	}
	for name, next := range makers {
		owners := map[uintptr]reflect.Value{} // which keeps them from being collected
		for range 32 {
			v := next()
			from, until := v.Pointer(), v.Pointer()+v.Type().Elem().Size()
			if first := v.Type().Elem().Field(0); first.Name == "_" {
				from += first.Type.Size()
			}
			if _, shared := owners[from/lineSize]; shared || owners[(until-1)/lineSize].IsValid() {
				t.Errorf("each %s, of %d bytes, shares a line with the next", name, v.Type().Elem().Size())
				break
			}
			owners[from/lineSize], owners[(until-1)/lineSize] = v, v
		}
	}
}
