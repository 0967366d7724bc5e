package replay

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/pipegauge/pipegauge/internal/lru"
	"github.com/pipegauge/pipegauge/internal/plan"
)

func TestCurveOfEachFormat(t *testing.T) {
	for name, text := range map[string]string{
		"commands": "SET a 123456789\nSET b 123456789\nGET b\nGET a\nDEL a\nGET a\nMGET a\n",
		"twitter": "0,a,1,9,1,set,0\n0,b,1,9,1,set,0\n0,b,1,9,1,get,0\n0,a,1,9,1,get,0\n" +
			"0,a,1,0,1,delete,0\n0,a,1,0,1,get,0\n0,a,1,9,1,get,0\n",
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		r, err := Open(plan.Trace{Path: path})
		if err != nil {
			t.Fatal(err)
		}
		curve, err := r.Curve(t.Context())
		if want := (lru.Point{Keys: 2, Bytes: 20, HitRatio: 0.75}); err != nil || curve.Full() != want || curve.Holding(1).HitRatio != 0.5 {
			t.Errorf("%s: %v, %v", name, curve, err)
		}
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	}
}
