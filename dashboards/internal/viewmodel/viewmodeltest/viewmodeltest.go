// Package viewmodeltest opens dashboard models for tests.
package viewmodeltest

import (
	"testing"

	"github.com/spf13/pflag"

	"github.com/pipegauge/pipegauge/dashboards/internal/viewmodel"
	_ "github.com/pipegauge/pipegauge/drivers/all" // registers the drivers
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
)

// Open returns the model for the arguments of 'pipegauge dash', with few keys and no warm-up.
// It is closed when the test ends.
func Open(t testing.TB, args ...string) *viewmodel.Model {
	t.Helper()
	return OpenOn(t, study.Local, args...)
}

// OpenOn is [Open] with another rig.
func OpenOn(t testing.TB, rig func(*plan.Plan) study.Rig, args ...string) *viewmodel.Model {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	set := pflag.NewFlagSet("dash", pflag.ContinueOnError)
	flags := plan.Bind(set, plan.ModeDash)
	check(set.Parse(append([]string{"--keys=100", "--warmup=0", "--threads=1"}, args...)))
	scenario, err := flags.Scenario(set.Args(), nil)
	check(err)
	p, err := scenario.ResolveFirst()
	check(err)
	model, err := viewmodel.Open(t.Context(), p, rig(p), study.Observer{})
	check(err)
	t.Cleanup(func() { check(model.Close(t.Context())) })
	return model
}
