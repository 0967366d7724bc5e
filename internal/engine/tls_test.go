package engine_test

import (
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/engine"
	"github.com/pipegauge/pipegauge/internal/target"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/workload"
)

func TestTLSCarriesTheSameLoadOnBothPaths(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		redis := testserver.RedisTLS(t, testserver.NewCertificates(t, "127.0.0.1"), "--tls-auth-clients", "no")
		stamped := false
		// Values end within a record, span many, and overfill the socket's buffers.
		for size, requests := range map[uint32]int64{32: 5000, 20_000: 500, 1 << 20: 64} {
			space := spaceOf(size, workload.Set, workload.Get)
			space.Keys = 4
			config := configFor(t, redis.URL)
			config.Load, config.Requests, config.Depth, config.Connections, config.Portable = verified(t, space), requests, 32, 2, portable
			redis.Do("FLUSHALL")
			before := redis.Calls("set") + redis.Calls("get")
			run := measure(t, config)
			if served := redis.Calls("set") + redis.Calls("get") - before; run.OK != requests || served != requests || run.Hits == 0 {
				t.Errorf("%d bytes: %+v, of which Redis served %d; %v", size, run.Counts, served, run.ErrorCauses)
			}
			stamped = stamped || run.ReadLag != nil // the kernel takes a moment to begin stamping
		}
		if want := runtime.GOOS == "linux" && !portable; stamped != want {
			t.Errorf("the read lag is known: %t", stamped)
		}
	})
}

// memcached 1.6.18 stalls where a value ends in the middle of the last record that it was sent.
func TestMemcachedAnswersBatchesOfSeveralTLSRecords(t *testing.T) {
	onBothPaths(t, func(t *testing.T, portable bool) {
		c := testserver.NewCertificates(t, "127.0.0.1")
		parsed, err := target.Parse(testserver.MemcachedTLS(t, c).URL)
		if err != nil {
			t.Fatal(err)
		}
		read := func(path string) []byte {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			return data
		}
		deployment, err := target.Open(t.Context(), parsed, target.Options{
			Timeout: 30 * time.Second, CAPEM: read(c.CA), CertificatePEM: read(c.ClientCert), KeyPEM: read(c.ClientKey),
		})
		if err != nil {
			t.Fatal(err)
		}
		defer deployment.Close()
		for _, size := range []uint32{2000, 7000, 20_000} {
			config := engine.Config{
				Deployment: deployment, Driver: drivers.Default(deployment.About().Server), Portable: portable,
				Load: loadOf(t, size, workload.Set, workload.Get), Requests: 320, Connections: 1, Depth: 32, Timeout: 10 * time.Second,
			}
			if run := measure(t, config); run.OK != 320 {
				t.Errorf("%d bytes: %+v", size, run.Counts)
			}
		}
	})
}

func verified(t *testing.T, space workload.SpaceSpec) *workload.Generator {
	t.Helper()
	generator, err := workload.New(workload.Spec{Seed: 1, Verify: true, Spaces: []workload.SpaceSpec{space}})
	if err != nil {
		t.Fatal(err)
	}
	return generator
}

func TestTLSRecordsMayArriveInAnyPieces(t *testing.T) {
	t.Parallel()
	redis := testserver.RedisTLS(t, testserver.NewCertificates(t, "127.0.0.1"), "--tls-auth-clients", "no")
	addr := testserver.Serve(t, func(client net.Conn) {
		server, err := net.Dial("tcp", strings.TrimPrefix(redis.URL, "rediss://"))
		if err != nil {
			return
		}
		defer server.Close()
		go func() {
			defer server.Close()
			_, _ = io.Copy(server, client)
		}()
		piece := make([]byte, 97)
		for turn := 0; ; turn++ {
			n, err := server.Read(piece[:1+turn*turn%len(piece)])
			if _, failed := client.Write(piece[:n]); err != nil || failed != nil {
				return
			}
			time.Sleep(50 * time.Microsecond)
		}
	})
	space := spaceOf(100, workload.Set, workload.Get)
	space.Keys = 4
	config := configFor(t, "rediss://"+addr)
	config.Load, config.Requests, config.Depth = verified(t, space), 200, 8
	if run := measure(t, config); run.OK != 200 || run.Hits == 0 {
		t.Errorf("%+v, %v", run.Counts, run.ErrorCauses)
	}
}
