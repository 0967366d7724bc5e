package service

import (
	"crypto/rand"
	"encoding/json"
	"regexp"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

type state string

const (
	stateQueued      state = "queued"
	stateRunning     state = "running"
	stateDone        state = "done"
	stateStopped     state = "stopped" // on request
	stateFailed      state = "failed"
	stateInterrupted state = "interrupted" // the service ended first
	stateDamaged     state = "damaged"     // its result cannot be read
)

var states = []state{stateQueued, stateRunning, stateDone, stateStopped, stateFailed, stateInterrupted, stateDamaged}

func (s state) ended() bool { return s != stateQueued && s != stateRunning }

// Run is what the API and the history say of one submitted study. It holds no secret.
type Run struct {
	ID        string          `json:"id"`
	State     state           `json:"state"`
	Kind      report.Kind     `json:"kind,omitempty"` // unknown only if damaged
	Label     string          `json:"label,omitempty"`
	Targets   []string        `json:"targets"` // none is the built-in server
	Submitted time.Time       `json:"submitted"`
	Started   time.Time       `json:"started,omitzero"`
	Ended     time.Time       `json:"ended,omitzero"`
	Position  int             `json:"position,omitempty"` // in the queue, counted from 1
	Progress  study.Progress  `json:"progress,omitzero"`
	HasResult bool            `json:"has_result"`
	Answer    string          `json:"answer,omitempty"`
	Missed    bool            `json:"missed,omitempty"`  // a threshold or an SLO
	Problem   string          `json:"problem,omitempty"` // why it did not end well
	Refused   bool            `json:"refused,omitempty"` // it failed in a way that only another scenario can cure
	Notes     []string        `json:"notes,omitempty"`   // on settings that may not be read as they were meant
	Scenario  json.RawMessage `json:"scenario,omitempty"`
}

func (r *Run) summarise(result *report.Result) {
	r.HasResult, r.Answer = true, result.Answer
	r.Missed = result.Complete && study.Missed(result)
}

// finish records a study that ran to its end. It fails where the command line would.
func (r *Run) finish(result *report.Result) {
	r.State, r.Problem = stateDone, result.Problem
	if err := study.Failure(result); err != nil {
		r.State, r.Problem = stateFailed, err.Error()
	}
}

var (
	// usableID is what may name a run: the service's own IDs, and the names of results put in its folder.
	usableID = regexp.MustCompile(`^\w[\w.-]{0,99}$`)
	ownID    = regexp.MustCompile(`^\d{8}-\d{6}-[a-z2-7]{6}$`)
)

func newID(now time.Time) string {
	return now.UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:6])
}
