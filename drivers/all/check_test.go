package all

import (
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

func TestCheckGivesCauseAndRemedy(t *testing.T) {
	redis, memcached, arcus := drivers.Options{Server: drivers.Redis}, drivers.Options{Server: drivers.Memcached}, drivers.Options{Server: drivers.Arcus}
	sasl := drivers.Options{Server: drivers.Memcached, SASL: true}
	old := drivers.Options{Server: drivers.Memcached, Product: "ARCUS 1.14.1", Lacks: []string{"binary touch", "touch", "gat"}}
	of := func(kinds ...workload.Kind) workload.Needs { return workload.Needs{Kinds: kinds} }
	for _, c := range []struct {
		driver  string
		needs   workload.Needs
		options drivers.Options
		want    string
	}{
		{"binary-quiet", of(workload.Touch), old, "the binary protocol of ARCUS has no touch"},
		{"text-pipeline", of(workload.Touch), old, "ARCUS 1.14.1 has no touch"},
		{"text-pipeline", workload.Needs{TextCommands: []string{"get", "gat"}}, old, "ARCUS 1.14.1 has no gat"},
		{"Meta-Quiet", of(workload.CAS), memcached, ""},
		{"unpipelined", of(workload.Get), sasl, ""},
		{"binary-quiet", workload.Needs{LongestKey: 251, KeysHaveSpaces: true}, arcus, ""},
		{"arcus-pipe", of(workload.Get), redis, "arcus-pipe does not speak to redis servers; use unpipelined or resp-pipeline"},
		{"resp-pipeline", of(workload.Gets, workload.CAS), redis, "carry cas: Redis has no cas tokens; change the workload, or run it on memcached:// or arcus://"},
		{"binary-quiet", of(workload.ListGet), arcus, "use unpipelined, arcus-pipe or text-pipeline"},
		{"meta-quiet", of(workload.Get), sasl, "SASL needs the binary protocol; use unpipelined or binary-quiet"},
		{"text-pipeline", workload.Needs{KeysHaveSpaces: true}, memcached, "control characters; use binary-quiet"},
		{"binary-quiet", workload.Needs{LongestKey: 251}, memcached, "at most 250"},
		{"arcus-pipe", workload.Needs{LargestElement: 16383}, arcus, "at most 16382"},
		{"arcus-pipe", workload.Needs{MostElements: 50001}, arcus, "at most 50000"},
		{"arcus-pipe", workload.Needs{LargestSetRead: 1001}, arcus, "at most 1000"},
	} {
		d, err := drivers.Lookup(c.driver)
		if err == nil {
			err = drivers.Check(d, c.needs, c.options)
		}
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s on %s: got %v, want %q", c.driver, c.options.Server, err, c.want)
		}
	}
}

func TestRegistry(t *testing.T) {
	for server, want := range map[drivers.Server]string{drivers.Redis: "resp-pipeline", drivers.Memcached: "binary-quiet", drivers.Arcus: "arcus-pipe"} {
		if got := drivers.Default(server).Info().Name; got != want {
			t.Errorf("the default for %s is %s", server, got)
		}
	}
	if _, err := drivers.Lookup("resp"); err == nil || !strings.Contains(err.Error(), "text-pipeline or meta-quiet") {
		t.Errorf("an unknown name gives %v", err)
	}
	defer func() {
		if recover() == nil {
			t.Error("a name was registered twice")
		}
	}()
	drivers.Register(unpipelined{})
}
