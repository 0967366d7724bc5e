// Package version says which release this binary is.
package version

import "runtime/debug"

const module = "github.com/pipegauge/pipegauge"

// release is set by the linker in release builds.
var release string

// String returns the release, or the module's version after go install, or "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		// In a third party's binary pipegauge is a dependency.
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
