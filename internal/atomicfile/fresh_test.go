package atomicfile_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/pipegauge/pipegauge/internal/atomicfile"
)

func TestWriteNewNeverReplaces(t *testing.T) {
	folder := t.TempDir()
	stem := filepath.Join(folder, "result")
	names := []string{"result.json", "result-2.json", "result-3.json"}
	for _, name := range names {
		path, err := atomicfile.WriteNew(stem, ".json", func(w io.Writer) error {
			_, err := io.WriteString(w, name)
			return err
		})
		if err != nil || path != filepath.Join(folder, name) {
			t.Fatalf("wrote %q, %v; want %s", path, err, name)
		}
	}
	if _, err := atomicfile.WriteNew(stem, ".json", func(io.Writer) error { return io.ErrShortWrite }); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("a failed write gave %v", err)
	}
	if files, _ := os.ReadDir(folder); len(files) != len(names) {
		t.Errorf("the folder holds %v", files)
	}
	for _, name := range names {
		if content, _ := os.ReadFile(filepath.Join(folder, name)); string(content) != name {
			t.Errorf("%s holds %q", name, content)
		}
	}
}
