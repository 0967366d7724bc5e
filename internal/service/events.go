package service

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

const (
	eventRun      = "run"
	eventProgress = "progress"
	eventInterval = "interval"

	backlogLength = 600
	keepAlive     = 15 * time.Second // so that proxies keep a quiet stream open
)

// snapshot is the data of an interval event.
type snapshot struct {
	Driver      string          `json:"driver"`
	Target      string          `json:"target"`
	Workload    string          `json:"workload"`
	Depth       int             `json:"depth"`
	Connections int             `json:"connections"`
	Repeat      int             `json:"repeat"`
	Interval    report.Interval `json:"interval"`
}

func newSnapshot(run report.Run, interval report.Interval) *snapshot {
	return &snapshot{run.Driver, run.Target, run.Workload, run.Depth, run.Connections, run.Repeat, interval}
}

func (s *snapshot) setting() report.Run {
	return report.Run{Driver: s.Driver, Target: s.Target, Workload: s.Workload, Depth: s.Depth, Connections: s.Connections, Repeat: s.Repeat}
}

// payload gives the data of an event. Histograms are costly to encode, and the cost falls on the
// host that makes the load, so it is paid only if someone follows, and then once for all.
type payload func() ([]byte, error)

func payloadOf[T Run | study.Progress | *snapshot](value T) payload {
	return sync.OnceValues(func() ([]byte, error) {
		data, err := json.Marshal(value)
		return human.SafeJSON(data), err
	})
}

// backlog is the latest snapshots of a study, numbered from 1. Followers read it at their own
// pace, so a slow one cannot hold up the study.
type backlog struct {
	latest []payload
	count  int
}

func (b *backlog) add(s *snapshot) {
	if b.count++; len(b.latest) == backlogLength {
		b.latest = slices.Delete(b.latest, 0, 1)
	}
	b.latest = append(b.latest, payloadOf(s))
}

// after returns those with a higher number than seen, and the number of the last.
func (b *backlog) after(seen int) ([]payload, int) {
	if b == nil {
		return nil, seen
	}
	return slices.Clone(b.latest[len(b.latest)-min(max(b.count-seen, 0), len(b.latest)):]), b.count
}

// follow streams a run until it ends. Its first and last events give the run's state.
func (s *Service) follow(w http.ResponseWriter, r *http.Request, j *job) error {
	select {
	case s.followers <- struct{}{}:
		defer func() { <-s.followers }()
	default:
		return refuse(http.StatusTooManyRequests, "%d streams are open already, which is the limit", maxFollowers)
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	control := http.NewResponseController(w)
	seen, _ := strconv.Atoi(r.Header.Get("Last-Event-ID")) // without one, from the start
	out := stream{w: w, seen: max(seen, 0)}

	var intervals *backlog // kept past the job's end, to send the last of them
	for {
		s.queue.mu.Lock()
		if intervals == nil {
			intervals = j.intervals
		}
		run, changed := j.run, s.queue.changed
		fresh, last := intervals.after(out.seen)
		s.queue.mu.Unlock()

		_ = control.SetWriteDeadline(time.Now().Add(writeTimeout)) // it fails only where the write will
		out.update(run, fresh, last)
		if control.Flush() != nil || run.State.ended() {
			return nil
		}
		select {
		case <-changed:
		case <-time.After(keepAlive):
			fmt.Fprint(w, ": waiting\n\n")
		case <-r.Context().Done():
			return nil
		}
	}
}

// stream writes what a follower has not yet been told.
type stream struct {
	w        io.Writer
	seen     int
	state    state
	position int
	progress study.Progress
}

func (s *stream) update(run Run, fresh []payload, last int) {
	news := run.State != s.state || run.Position != s.position
	if news && !run.State.ended() {
		sendEvent(s.w, "", eventRun, payloadOf(run))
	}
	for i, interval := range fresh {
		sendEvent(s.w, strconv.Itoa(last-len(fresh)+i+1), eventInterval, interval)
	}
	if run.State.ended() {
		sendEvent(s.w, "", eventRun, payloadOf(run))
	} else if run.Progress != s.progress {
		sendEvent(s.w, "", eventProgress, payloadOf(run.Progress))
	}
	s.seen, s.state, s.position, s.progress = last, run.State, run.Position, run.Progress
}

func sendEvent(w io.Writer, id, name string, encode payload) {
	data, err := encode()
	if err != nil {
		return // a figure that is not a number; the result will have it as null
	}
	if id != "" {
		fmt.Fprintf(w, "id: %s\n", id)
	}
	fmt.Fprintf(w, "event: %s\ndata: %s\n\n", name, data)
}
