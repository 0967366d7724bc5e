package plan

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pipegauge/pipegauge/internal/target"
)

// TopicAnnotation is the annotation of a flag that holds its heading in help.
const TopicAnnotation = "topic"

// Flags is the settings of one command, as flags.
type Flags struct {
	mode   Mode
	values values
	file   string
	notes  []string
}

// flagValue keeps a flag's text for Resolve, so that flags and files are judged alike.
type flagValue struct {
	*setting
	values values
}

func (f flagValue) String() string { return f.values.text(f.name) }

func (f flagValue) Type() string {
	if f.form == toggle {
		return "bool"
	}
	return f.arg
}

func (f flagValue) Set(text string) error {
	texts, replaced := []string{text}, f.values[f.name].replaced
	switch earlier := f.values[f.name].texts; {
	case f.form == repeated:
		texts = slices.Concat(earlier, texts)
	case earlier != nil && (f.name == "threshold" || f.name == "slo" || f.name == "drivers"):
		texts[0] = earlier[0] + "," + text
	case earlier != nil && earlier[0] != text:
		replaced = append(replaced, earlier[0])
	}
	f.values[f.name] = value{texts: texts, replaced: replaced, layer: fromFlag}
	return nil
}

// Bind adds the flags of a command to set.
func Bind(set *pflag.FlagSet, mode Mode) *Flags {
	f := &Flags{mode: mode, values: values{}}
	for _, topic := range topics {
		for _, s := range topic.settings {
			if s.noFlag || s.modes&mode == 0 {
				continue
			}
			if s.name == "preset" {
				set.Var(scenarioFlag{f}, "scenario", "read settings from this YAML or JSON `FILE`, or - for standard input; flags override it")
				set.Lookup("scenario").Annotations = map[string][]string{TopicAnnotation: {topic.title}}
			}
			flag := set.VarPF(flagValue{s, f.values}, s.name, "", s.help)
			flag.Annotations = map[string][]string{TopicAnnotation: {topic.title}}
			flag.DefValue = s.shownDefault(mode)
			if s.form == toggle {
				flag.NoOptDefVal = "true"
			}
		}
	}
	set.SortFlags = false
	set.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		name = canonical(name)
		if mode == ModeSweep && name == "depth" || mode == ModeCompare && name == "driver" {
			name += "s"
		}
		return pflag.NormalizedName(name)
	})
	return f
}

// Choices returns, for each flag of the command that has them, a function that lists its usual values.
func (f *Flags) Choices() map[string]func() []string {
	choices := map[string]func() []string{}
	for _, s := range settings {
		if s.choices != nil && s.modes&f.mode != 0 {
			choices[s.name] = s.choices
		}
	}
	return choices
}

// SetTrace names the recording for a command that takes it as an argument.
func (f *Flags) SetTrace(path string) {
	f.values["trace"] = value{texts: []string{path}, layer: fromFlag}
}

// Scenario returns the targets and the flags that were given, laid over the file that --scenario names.
func (f *Flags) Scenario(targets []string, stdin io.Reader) (*Scenario, error) {
	s := &Scenario{kind: f.mode.kind(), values: f.values.with(nil)}
	if len(targets) > 0 {
		s.values["target"] = value{texts: targets, layer: fromFlag}
	}
	if f.mode == ModeDash { // its goals wait for the pages that use them
		s = s.ignorable()
	}
	if f.file != "" {
		file, err := f.readScenario(stdin)
		if err != nil {
			return nil, err
		}
		if kindModes[file.kind] != f.mode {
			file = file.ignorable()
		}
		if f.mode == ModeGen {
			file.values = file.values.only(ModeGen)
		}
		s = file.with(s)
	}
	if f.mode == ModeDash && !s.values.has("flow", "linger", "trace") { // it resolves as a run, but shows what a depth does
		s.values["flow"] = value{texts: []string{"batch"}, layer: fromFlag, ignorable: true}
	}
	if f.mode == ModeGen || f.mode == ModeLoad { // they hold no commands in flight by depth
		s.LoadElsewhere()
	}
	if os.Getenv(passwordVariable) != "" && s.lacksPassword() {
		s.values["password-env"] = value{texts: []string{passwordVariable}, ignorable: true}
	}
	return s, nil
}

func (f *Flags) readScenario(stdin io.Reader) (*Scenario, error) {
	name := f.file
	var data []byte
	var err error
	if name == "-" {
		name = "standard input"
		data, err = io.ReadAll(io.LimitReader(stdin, MaxScenarioSize+1))
	} else {
		data, err = readFile(name)
	}
	if err != nil {
		return nil, fmt.Errorf("--scenario: %w", err)
	}
	return Parse(name, data)
}

// only returns the values that a command has flags for.
func (v values) only(mode Mode) values {
	kept := values{}
	for name, given := range v {
		if lookup(name).modes&mode != 0 {
			kept[name] = given
		}
	}
	return kept
}

func (s *Scenario) lacksPassword() bool {
	return !s.values.has("password", "password-env", "password-file") &&
		!slices.ContainsFunc(s.values["target"].texts, func(text string) bool {
			t, _ := target.Parse(text) // Resolve reports a bad one
			return t.Password != ""
		})
}

// Topics lists the headings of help in their order.
func Topics() []string { return mapped(topics, func(t topic) string { return t.title }) }
