package loader

import (
	"io"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// loadAcrossHangUp has the server close the load's connection between two parts of the input, and after the second.
func loadAcrossHangUp(t *testing.T, redis *testserver.Server, parts ...string) outcome {
	t.Helper()
	in, out := io.Pipe()
	defer in.Close()
	answered, done := make(chan struct{}, 100), make(chan outcome)
	config := Config{Input: in, OnProgress: func(Summary) { answered <- struct{}{} }}
	config.File.Format = "lines"
	deployment := deploy(t, redis.URL)
	go func() { done <- loadInto(t.Context(), deployment, config) }()
	for _, part := range parts {
		if _, err := io.WriteString(out, part); err != nil {
			t.Fatal(err)
		}
		<-answered
		for quiet := false; !quiet; {
			select {
			case <-answered:
			case <-time.After(2 * minIdle):
				quiet = true
			}
		}
		redis.Do("CLIENT", "KILL", "TYPE", "normal")
	}
	out.Close()
	return <-done
}

func TestAnIdleConnectionIsDialledAgain(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	redis.Do("ACL", "SETUSER", "ann", "on", ">secret", "~a*", "+@all")
	loadAcrossHangUp(t, redis, "AUTH ann secret\nSELECT 3\nINCR a\n", "INCR a\nINCR b\n").expect(t, 5, "line 5: NOPERM")
	if got := redis.Text("SELECT 3", "GET a"); got != "+OK\r\n$1\r\n2\r\n+OK\r\n" {
		t.Errorf("database 3 has %q", got)
	}
}

func TestAWatchIsNotLostSilently(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	loadAcrossHangUp(t, redis, "WATCH a\n", "MULTI\nINCR a\nEXEC\n").expectError(t, "WATCH")
	if redis.Int("GET", "a") != 0 {
		t.Error("the transaction ran without its WATCH")
	}
}
