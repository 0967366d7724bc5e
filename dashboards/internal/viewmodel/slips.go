package viewmodel

import (
	"maps"
	"slices"

	"github.com/pipegauge/pipegauge/internal/plan"
)

// Slips says how the values are read, where the user may well have meant something else.
func (v Values) Slips() []string {
	var notes []string
	for _, name := range slices.Sorted(maps.Keys(v)) {
		notes = append(notes, plan.Slips(name, v[name])...)
	}
	return notes
}
