// Package fleet makes measurements on many machines. An [Agent] runs one shard of a plan on its own machine,
// and [NewRig] drives several agents as one [study.Rig].
//
// A controller reserves agents for a session and gives them one step at a time. Orders go by core NATS,
// which stores nothing, because the plan holds secrets. What comes of them returns through JetStream,
// so that it outlasts a restart of the broker.
package fleet

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// protocolVersion must rise with any change that would make two releases misread each other's messages,
// or share out a load differently. Every version keeps discoverSubject, hello, orderSubject, and the
// fields Protocol and Refusal, so that a mismatch can be named.
const protocolVersion = 1

// revision rises when agents learn something that earlier ones would pass over in silence: see earlier.go.
const revision = 1

const (
	discoverSubject = "pipegauge.discover"
	streamName      = "PIPEGAUGE"
)

func orderSubject(agent string) string    { return "pipegauge.orders." + agent }
func beatSubject(session string) string   { return "pipegauge.beats." + session }
func vetSubject(session string) string    { return "pipegauge.vet." + session }
func resultSubject(session string) string { return "pipegauge.results." + session }

// The patience of a session is how long a controller and an agent may go without hearing from each other.
const (
	DefaultPatience = 10 * time.Second
	MinPatience     = time.Second
	MaxPatience     = 5 * time.Minute

	beatsPerPatience = 10
)

// hello is an agent's answer to discovery.
type hello struct {
	Protocol int
	Revision int `json:",omitzero"`
	Release  string
	ID       string // of the process
	Name     string
	Host     string
	Busy     bool
}

type verb string

const (
	// These are done by the time of their receipt.
	verbReserve  verb = "reserve"
	verbClock    verb = "clock"
	verbRelease  verb = "release"
	verbPassword verb = "password" // an agent that does not know it does nothing

	// These are steps: each is a method of study.Rig, and ends with an outcome.
	verbPrepare verb = "prepare"
	verbCheck   verb = "check"
	verbPrefill verb = "prefill"
	verbMeasure verb = "measure"
	verbClose   verb = "close"
)

// order is a request to one agent. It may be sent again, and is carried out once.
type order struct {
	Protocol int
	Session  string
	Verb     verb
	Step     int             `json:",omitzero"` // counted from 1 in a session
	Patience time.Duration   `json:",omitzero"` // reserve
	Share    share           `json:",omitzero"` // prepare
	Inspect  bool            `json:",omitzero"` // prefill: only look; an agent that does not know this fills
	Weigh    study.WeighStep `json:",omitzero"` // prefill: only take this step; likewise
	Password string          `json:",omitzero"` // password
	Point    study.Point     `json:",omitzero"` // StartAt is by the agent's clock
}

// share is an agent's part of a plan.
type share struct {
	Scenario      string // with its secrets
	Shard, Shards int
	Vet           bool // the controller has a list of allowed targets too, and must be asked about each address
}

// receipt answers an order or a request for vetting.
type receipt struct {
	Refusal string    `json:",omitzero"`
	Clock   time.Time `json:",omitzero"`
}

// beat shows the agents of a session that their controller is there. It is also how they are stopped:
// one message reaches them all at once, and one that is lost is made good by the next.
type beat struct {
	Stopped int // this step and those before it are to end
}

// event is what an agent tells its controller. One with no field but Step says that it is still at work.
type event struct {
	Step     int
	Progress *progress        `json:",omitzero"`
	Interval *report.Interval `json:",omitzero"` // Start is by the agent's clock
	Outcome  *outcome         `json:",omitzero"`
	Gone     string           `json:",omitzero"` // why it has left the session
}

type progress struct{ Done, Total int64 }

// outcome ends a step.
type outcome struct {
	Error    string          `json:",omitzero"`
	Usage    bool            `json:",omitzero"` // the error is a study.UsageError
	Targets  []report.Target `json:",omitzero"`
	Wire     []report.Wire   `json:",omitzero"`
	Notices  []string        `json:",omitzero"`
	Findings study.Findings  `json:",omitzero"`
	Weight   *study.Weight   `json:",omitzero"`
}

// An event travels in frames that fit the broker's limit on a message. All but its last have this header.
const moreHeader = "Pipegauge-More"

// frameID is unique to a frame. JetStream drops a second copy by it, and the controller finds gaps.
func frameID(session, agent string, number int) string {
	return fmt.Sprintf("%s.%s.%d", session, agent, number)
}

func parseFrameID(id string) (agent string, number int, err error) {
	fields := strings.Split(id, ".")
	if len(fields) != 3 {
		return "", 0, errors.New("not the id of a frame")
	}
	number, err = strconv.Atoi(fields[2])
	return fields[1], number, err
}
