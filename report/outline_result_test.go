package report

import "testing"

func TestTheWorkloadLineDoesNotHideOwnCommands(t *testing.T) {
	r := &Result{Runs: []Run{{Workload: "mixed"}}, Plan: []byte(`{"mix": "set,get", "command": ["LPUSH l a", "LPOP l"]}`)}
	if got, want := r.workload(), "mixed (set, get, and own commands)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
