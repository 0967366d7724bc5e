package plan

// Files lists the files that the scenario's settings name, used or not.
func (s *Scenario) Files() []string {
	var paths []string
	for _, setting := range settings {
		if setting.isPath {
			paths = append(paths, s.values[setting.name].texts...)
		}
	}
	return paths
}
