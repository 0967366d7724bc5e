package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/report"
)

func planOf(t *testing.T, scenario string) *plan.Plan {
	t.Helper()
	parsed, err := plan.Parse("test", []byte(lines(scenario)))
	if err != nil {
		t.Fatal(err)
	}
	p, err := parsed.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestClientResumesABrokenStreamAndStopsItsRun(t *testing.T) {
	t.Parallel()
	s := serve(t)
	var latest atomic.Pointer[net.Conn]
	relay := testserver.Serve(t, func(near net.Conn) {
		far, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
		if err != nil {
			return
		}
		latest.Store(&near)
		go func() {
			_, _ = io.Copy(far, near)
			_ = far.Close()
		}()
		_, _ = io.Copy(near, far)
	})
	client := clientOf(t, "http://"+relay)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	run, err := client.Submit(ctx, planOf(t, endless))
	if err != nil {
		t.Fatal(err)
	}
	var seen report.Run
	var phase string
	result, err := client.Await(ctx, run, study.Observer{
		Progress: func(p study.Progress) { phase = p.Phase },
		Interval: func(setting report.Run, interval report.Interval) {
			seen.Driver = setting.Driver
			switch seen.Record(&interval); seen.Intervals {
			case 2:
				_ = (*latest.Load()).Close()
			case 6:
				interrupt()
			}
		},
	})
	if err == nil || result == nil || result.Complete || s.runs("").Runs[0].State != stateStopped {
		t.Fatalf("result %v, error %v", result, err)
	}
	if got := result.Runs[0]; seen.Counts != got.Counts || *seen.Latency.P99 != *got.Latency.P99 || seen.Driver != got.Driver || phase != "measure" {
		t.Errorf("it saw %+v of %+v, in phase %q", seen.Counts, got.Counts, phase)
	}
}

func TestClientTellsAUsageErrorFromAFailure(t *testing.T) {
	t.Parallel()
	client := clientOf(t, serve(t).url)
	for scenario, usage := range map[string]bool{
		"driver: arcus-pipe; target: " + testserver.Delayed(t, 0).URL: true,
		"target: redis://" + testserver.FreeAddr(t):                   false,
	} {
		run, err := client.Submit(t.Context(), planOf(t, scenario))
		if err != nil {
			t.Fatal(err)
		}
		result, err := client.Await(t.Context(), run, study.Observer{})
		if _, is := errors.AsType[study.UsageError](err); result != nil || err == nil || is != usage {
			t.Errorf("%s: %v", scenario, err)
		}
	}
}

func TestClientOfSomethingElse(t *testing.T) {
	t.Parallel()
	s := serve(t)
	for _, other := range []http.Handler{
		http.RedirectHandler(s.url+runsPath, http.StatusTemporaryRedirect), http.NotFoundHandler(),
		http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }),
	} {
		server := httptest.NewServer(other)
		_, err := clientOf(t, server.URL).Submit(t.Context(), planOf(t, brief))
		wantText(t, fmt.Sprint(err), "as pipegauge serve does")
		server.Close()
	}
	if len(s.runs("").Runs) > 0 {
		t.Error("a scenario followed a redirect")
	}

	gone := clientOf(t, "http://"+testserver.FreeAddr(t))
	gone.patience = 0
	_, err := gone.Await(t.Context(), Run{ID: "a", State: stateRunning}, study.Observer{})
	wantText(t, fmt.Sprint(err), "lost track of run a", "cannot reach")
}
