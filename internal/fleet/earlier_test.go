package fleet

import (
	"testing"

	"github.com/pipegauge/pipegauge/internal/study"
)

func TestEarlierAgentsGetOnlyPlansThatTheyCarryOutRightly(t *testing.T) {
	t.Parallel()
	for scenario, refusal := range map[string]string{
		"mix: get=1,set=1":                        "",
		"rate: 1k":                                "",
		"rate: 1k\nflow: batch\ndepth: 1":         "",
		"rate: 1k\nflow: batch":                   "give --flow window",
		"command: GET {key}; TTL {key}":           "knows no sequences",
		"key-prefix: u\nmix: get=1":               `other data under "u"`,
		"key-prefix: u\nprefill: false":           `other data under "u"`,
		"key-prefix: u\nmix: get=1\nprefill: off": "",
	} {
		current := &member{hello: hello{Name: "new", Revision: revision}}
		r := &rig{plan: planOf(t, nowhere, scenario), members: []*member{current}}
		paced := r.plan.Schedule != nil
		if err := r.checkEarlier(paced); err != nil || r.earlierWarnings() != nil {
			t.Errorf("%q on a current agent: %v, %v", scenario, err, r.earlierWarnings())
		}
		r.members = append(r.members, &member{hello: hello{Name: "old"}})
		if err := r.checkEarlier(paced); refusal != "" {
			expectError(t, err, "agent old is of an earlier release")
			expectError(t, err, refusal)
		} else if err != nil || len(r.earlierWarnings()) != 1 {
			t.Errorf("%q: %v, %v", scenario, err, r.earlierWarnings())
		}
	}
}

// The rig has no broker, so it could give no order.
func TestEarlierAgentsAreNotAskedToLookSinceTheyWouldFill(t *testing.T) {
	t.Parallel()
	r := &rig{plan: planOf(t, nowhere), members: []*member{{}}}
	if _, err := r.Inspect(t.Context(), study.Point{}, nil); err != nil || r.steps != 0 {
		t.Errorf("%v after %d steps", err, r.steps)
	}
	if _, err := r.Weigh(t.Context(), study.Point{}, study.WeighClear, nil); err != nil || r.steps != 0 {
		t.Errorf("%v after %d steps", err, r.steps)
	}
}
