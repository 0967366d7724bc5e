package plan

import (
	"slices"

	"github.com/pipegauge/pipegauge/report"
)

// Mode is a command that takes settings, or a set of such commands.
type Mode uint8

// The commands. Those after ModeCapacity resolve to a plan of kind run.
const (
	ModeRun Mode = 1 << iota
	ModeSweep
	ModeCompare
	ModeCapacity
	ModeReplay
	ModeDash
	ModeGen
	ModeLoad

	studies    = ModeRun | ModeSweep | ModeCompare | ModeCapacity
	measuring  = studies | ModeReplay | ModeDash
	generating = studies | ModeDash | ModeGen
	connecting = measuring | ModeLoad
	oneOff     = measuring &^ ModeDash
)

var kindModes = map[report.Kind]Mode{
	report.KindRun: ModeRun, report.KindSweep: ModeSweep, report.KindCompare: ModeCompare, report.KindCapacity: ModeCapacity,
}

func (m Mode) kind() report.Kind {
	for kind, mode := range kindModes {
		if mode == m {
			return kind
		}
	}
	return report.KindRun
}

// form is the shape of a setting's value.
type form uint8

const (
	single   form = iota
	toggle        // true or false; the flag needs no value
	list          // separated by commas; a file may use a sequence, or a mapping for weights
	repeated      // the flag may be given many times; a file uses a sequence
)

// setting is one flag and the scenario key of the same name.
type setting struct {
	name    string
	arg     string // stands for the value in help
	help    string
	modes   Mode
	form    form
	choices func() []string // for completion

	perSpace bool // each key space may have its own
	hostOnly bool // names a file or a variable of this machine
	isPath   bool // in a file, it is relative to that file
	secret   bool // never shown
	isURL    bool // may hold a password
	noFlag   bool

	// The default is fixed, or follows from the settings before this one. Empty is none.
	defaultValue string
	defaultFrom  func(*resolver) string
	// unless says why the setting makes no sense with those before it, or "".
	unless func(*resolver) string
	apply  func(*resolver, string) error
}

func (s *setting) defaultText(r *resolver) string {
	if s.defaultFrom != nil {
		return s.defaultFrom(r)
	}
	return s.defaultValue
}

// topic is a group of settings in help.
type topic struct {
	title    string
	settings []*setting
}

// topics is in the order of help; settings is in the order of resolving.
var (
	topics = []topic{
		{"Goal", goalSettings},
		{"Sizing", sizingSettings},
		{"Load", loadSettings},
		{"Workload", slices.Concat(workloadSettings, spaceSettings, dataSettings)},
		{"Recorded traffic", traceSettings},
		{"Access", accessSettings},
		{"Clusters and shards", slices.Concat(reachSettings, clusterSettings)},
		{"Sentinel", sentinelSettings},
		{"Agents", nil}, // how a plan is carried out is no part of it
		{"Output", outputSettings},
	}
	settings = slices.Concat([]*setting{targetSetting, weightSetting}, traceSettings, loadSettings, goalSettings, sizingSettings,
		workloadSettings, spaceSettings, dataSettings, accessSettings, sentinelSettings, reachSettings, clusterSettings, outputSettings)
)

func lookup(name string) *setting {
	if i := slices.IndexFunc(settings, func(s *setting) bool { return s.name == name }); i >= 0 {
		return settings[i]
	}
	return nil
}

func among(choices ...string) func() []string { return func() []string { return choices } }
