package target

import (
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/builtin"
)

func TestOpenRecognisesTheBuiltInServer(t *testing.T) {
	t.Parallel()
	server, err := builtin.Start(builtin.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	for _, kind := range []drivers.Server{drivers.Redis, drivers.Memcached, drivers.Arcus} {
		if a := open(t, server.Addr(kind), Options{}).About(); a.Product != "built-in" || a.Server != kind {
			t.Errorf("%s: %+v", kind, a)
		}
	}
}
