package plan

import (
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/report"
)

func TestSizingSettings(t *testing.T) {
	const capacity = "capacity --slo p99<2ms "
	p := mustResolve(t, capacity+"--node-memory 13.07GiB --node-bandwidth 10Gbit --replicas 1 --lose 2 --want-hit-ratio 95% --node-price 0.2",
		"data-keys: 25M")
	same(t, "requirements", p.Sizing, report.Requirements{
		DataKeys: 25e6, WantHitRatio: 0.95, NodeMemory: 14033805640, Reserve: 0.25, NodeBandwidth: 1e10, Replicas: 1, Lose: 2, NodePrice: 0.2,
	})
	same(t, "with none given", mustResolve(t, capacity, "").Sizing, report.Requirements{})

	for text, bits := range map[string]float64{
		"10gbit": 1e10, "12.5Gbps": 12.5e9, "'10 Gbit/s'": 1e10, "1Gb": 1e9, "125MB/s": 1e9, "1GBps": 8e9, "1MiB/s": 8 << 20, "2Mbytes/s": 16e6,
	} {
		same(t, text, mustResolve(t, capacity+"--node-bandwidth "+text, "").Sizing.NodeBandwidth, bits)
	}
	for flags, want := range map[string]string{
		"--node-bandwidth 10G":              "with its unit",
		"--node-memory 13":                  "give a unit",
		"--reserve 10%":                     "needs --node-memory",
		"--node-memory 1GiB --reserve 100%": "below 100%",
		"--want-hit-ratio 95":               "a share",
		"--replicas=-1":                     "negative",
	} {
		if _, err := fromLine(capacity+flags, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", flags, err, want)
		}
	}
}

func TestAProfilesWeightedListsAreNoSlips(t *testing.T) {
	same(t, "sizes", Slips("value-size", "240=6,296=14,382=15,908=1"), []string(nil))
	same(t, "times", Slips("ttl", "1h=4,143m=8,310m=21"), []string(nil))
}
