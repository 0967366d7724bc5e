package plan

import (
	"embed"
	"io/fs"
	"strings"
)

//go:embed presets/*.yaml
var presetFiles embed.FS

// Preset is a ready-made workload.
type Preset struct {
	Name    string
	Summary string
	Text    string // the scenario file, whose first line is the summary
}

// Presets lists the presets by name.
func Presets() []Preset {
	var presets []Preset
	files, _ := fs.ReadDir(presetFiles, "presets") // embedded, so it cannot fail
	for _, file := range files {
		text, _ := presetFiles.ReadFile("presets/" + file.Name())
		summary, _, _ := strings.Cut(string(text), "\n")
		presets = append(presets, Preset{strings.TrimSuffix(file.Name(), ".yaml"), strings.Trim(summary, "#. \r"), string(text)})
	}
	return presets
}

func presetNames() []string { return mapped(Presets(), func(p Preset) string { return p.Name }) }

// FindPreset returns the preset of that name, or an error that suggests another.
func FindPreset(name string) (Preset, error) {
	name, err := choose(name, presetNames())
	for _, preset := range Presets() {
		if preset.Name == name {
			return preset, nil
		}
	}
	return Preset{}, err
}

// overPreset returns the scenario laid over the preset that it names, if it names one.
func (s *Scenario) overPreset() (*Scenario, error) {
	if !s.values.has("preset") {
		return s, nil
	}
	name := s.values.text("preset")
	preset, err := FindPreset(name)
	if err != nil {
		return nil, s.values["preset"].invalid(lookup("preset"), name, err)
	}
	base, err := (&reader{name: "preset " + preset.Name, layer: fromPreset}).scenario([]byte(preset.Text))
	if err != nil {
		return nil, err
	}
	return base.with(s), nil
}
