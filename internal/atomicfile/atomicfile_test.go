package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func text(content string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return err
	}
}

func mustHold(t *testing.T, path, want string, files int) {
	t.Helper()
	got, err := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if err != nil || string(got) != want || len(entries) != files {
		t.Errorf("got %q (%v) among %v, want %q among %d files", got, err, entries, want, files)
	}
}

func TestAFailedWriteKeepsTheOldContent(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.json")
	if err := errors.Join(Check(path), Write(path, text("old")), Check(path)); err != nil {
		t.Fatal(err)
	}
	full := errors.New("disk full")
	err := Write(path, func(w io.Writer) error {
		defer mustHold(t, path, "old", 2)
		return errors.Join(text("half")(w), full)
	})
	if !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	mustHold(t, path, "old", 1)
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs symbolic links and Unix permissions")
	}
	folder := t.TempDir()
	link, file := filepath.Join(folder, "link"), filepath.Join(folder, "file")
	if err := errors.Join(os.Symlink("file", link), Write(link, text("old")), os.Chmod(file, 0o640), Write(link, text("new"))); err != nil {
		t.Fatal(err)
	}
	mustHold(t, file, "new", 2)
	if info, err := os.Stat(file); err != nil || info.Mode() != 0o640 {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestCheckNamesTheCause(t *testing.T) {
	folder := t.TempDir()
	for path, want := range map[string]string{
		folder:                                  "is a directory",
		filepath.Join(folder, "no", "out.json"): "does not exist",
	} {
		if err := Check(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}
