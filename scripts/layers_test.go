package scripts_test

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

const module = "github.com/pipegauge/pipegauge"

// layeredFolders lists the folders of the linter's rules that deny every package of ours which they do not allow.
func layeredFolders(t *testing.T) (folders []string) {
	t.Helper()
	type denial struct{ Pkg string }
	var config struct {
		Linters struct {
			Settings struct {
				Depguard struct {
					Rules map[string]struct {
						Files []string
						Deny  []denial
					}
				}
			}
		}
	}
	text, err := os.ReadFile("../.golangci.yml")
	if err == nil {
		err = yaml.Unmarshal(text, &config)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, rule := range config.Linters.Settings.Depguard.Rules {
		for _, glob := range rule.Files {
			if glob, ok := strings.CutPrefix(glob, "${base-path}/"); ok && slices.Contains(rule.Deny, denial{module}) {
				folders = append(folders, path.Dir(glob))
			}
		}
	}
	return folders
}

func TestEveryPackageHasALayer(t *testing.T) {
	layered, root := layeredFolders(t), os.DirFS("..")
	for _, folder := range layered {
		if _, err := fs.Stat(root, folder); err != nil {
			t.Errorf("a rule is for a folder that is gone: %v", err)
		}
	}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case name == "cmd", name == "scripts": // these may import anything
			return fs.SkipDir
		case name != "." && entry.IsDir() && (slices.Contains(layered, name) || entry.Name() == "testdata" || entry.Name()[0] == '.'):
			return fs.SkipDir
		case path.Ext(name) == ".go" && !slices.Contains(layered, path.Dir(name)):
			t.Errorf("%s has no depguard rule in .golangci.yml", path.Dir(name))
			return fs.SkipDir
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
