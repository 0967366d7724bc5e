package plan

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAPasswordFileIsReadAgainAndMayBeEmptyForAMoment(t *testing.T) {
	path := filepath.Join(t.TempDir(), "token")
	write := func(text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("first\n")
	r := &resolver{Plan: &Plan{}}
	if err := passwordFile(r, path); err != nil {
		t.Fatal(err)
	}
	for _, step := range [][2]string{{"", "first"}, {"second\r\nmore", "second"}, {"\n", "second"}, {"third", "third"}} {
		if write(step[0]); r.Access.CurrentPassword() != step[1] {
			t.Errorf("after %q the password is %q, not %q", step[0], r.Access.CurrentPassword(), step[1])
		}
	}
}
