package dash

import (
	"testing"

	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	"github.com/pipegauge/pipegauge/report"
)

func TestThePlannerFollowsTyping(t *testing.T) {
	t.Parallel()
	saved := madeUp(2)[report.KindCapacity]
	saved.Capacity.Sizing = &report.Sizing{
		BytesPerKey: new(1000.0), SampleKeys: 1000, KeyUses: []report.KeyUse{{Keys: 1000, Bytes: 900, Shape: "uniform", Reads: 1}},
	}
	model := viewmodel.Saved(saved)
	term := launch(t, model, 80)
	term.keys("enter")
	term.write("7k")
	term.expect(`rate +█+.? 5 binds`, "no node-memory given", "5 nodes")
	term.keys("tab", "tab")
	term.write("90M")
	term.keys("tab", "tab")
	term.write("1")
	term.keys("tab", "tab")
	term.write("10")
	term.expect("give a unit", "5 shards and 5 replicas")
	term.write("GB")
	term.expect(`rate +█+.? 5 `, `memory +█+.? 12 binds`, "12 shards and 12 replicas: 24 nodes", "enter keep")
	if model.Result(report.KindCapacity).Capacity.Sizing.NodeMemory != 0 {
		t.Error("the result changed before enter")
	}
	term.keys("enter", "→", "→")
	term.expect("rate per node", `memory +█+.? 12 binds`, "hit ratio by memory")

	// An export opens with what was typed, and not with the command's settings.
	kept := model.Result(report.KindCapacity)
	again, err := viewmodel.Resized(kept, viewmodel.Saved(kept).State().Values[report.KindCapacity])
	if err != nil || again.Sizing.Requirements != kept.Capacity.Sizing.Requirements || *again.Need != 7000 {
		t.Errorf("%+v, %v", again, err)
	}
}
