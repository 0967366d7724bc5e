package plan

import (
	"fmt"
	"testing"

	"github.com/spf13/pflag"
)

func TestHelpShowsTheDefaultsInForce(t *testing.T) {
	shown := func(mode Mode, name string) string {
		set := pflag.NewFlagSet("", pflag.ContinueOnError)
		Bind(set, mode)
		return set.Lookup(name).DefValue
	}
	for command, mode := range map[string]Mode{"sweep": ModeSweep, "compare": ModeCompare} {
		want := fmt.Sprintf("%s; %s with no target", mustResolve(t, command+" "+redis, "").Duration, mustResolve(t, command, "").Duration)
		same(t, command, shown(mode, "duration"), want)
	}
	same(t, "connections", shown(ModeRun, "connections"), "8; 1 with --trace")
	same(t, "mix", shown(ModeRun, "mix"), "get=9,set=1; get=1 with --key-range")
	same(t, "capacity", shown(ModeCapacity, "duration"), "2s")
}
