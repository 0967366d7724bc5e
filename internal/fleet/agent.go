package fleet

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/version"
)

// Agent makes load for one controller at a time.
type Agent struct {
	Broker Broker
	Name   string
	Allow  func(host string, resolved netip.AddrPort) error
	Logf   func(format string, args ...any) // called from many goroutines

	// Tests set these.
	clock  func() time.Time
	newRig func(*plan.Plan) study.Rig

	id   string
	link link

	password atomic.Pointer[string] // of the current session, once it has changed

	mu      sync.Mutex
	job     *job // nil while it is free
	closing bool
}

var errShutDown = errors.New("it was shut down")

// Run serves controllers until ctx ends. A run under way is then stopped, and its controller told.
func (a *Agent) Run(ctx context.Context) (err error) {
	if a.clock == nil {
		a.clock = time.Now
	}
	if a.newRig == nil {
		a.newRig = study.Local
	}
	a.newRig = a.followingPassword(a.newRig)
	a.id = rand.Text()
	if a.link, err = a.Broker.connect("pipegauge agent "+a.Name, a.Logf); err != nil {
		return err
	}
	defer a.link.Close()
	closed := a.link.StatusChanged(nats.CLOSED)

	_, ordersErr := a.link.Subscribe(orderSubject(a.id), func(msg *nats.Msg) {
		err := a.obey(msg.Data)
		respond(msg, receipt{Clock: a.clock()}, err)
	})
	_, discoveryErr := a.link.Subscribe(discoverSubject, a.greet)
	// The broker's refusal of a subscription comes as the last error, before the answer to the flush.
	if err := errors.Join(ordersErr, discoveryErr, a.link.Flush(), a.link.LastError()); err != nil {
		return fmt.Errorf("subscribe on NATS at %s: %w", a.Broker, err)
	}
	a.Logf("agent %s is ready on %s", a.Name, a.Broker)

	select {
	case <-ctx.Done():
	case <-closed:
		err = fmt.Errorf("NATS at %s closed the connection: %w", a.Broker, a.link.LastError())
	}
	a.mu.Lock()
	last := a.job
	a.closing = true
	a.mu.Unlock()
	if last != nil {
		last.end(errShutDown)
		<-last.over
	}
	return err
}

func (a *Agent) greet(msg *nats.Msg) {
	host, _ := os.Hostname() // it only serves a warning
	a.mu.Lock()
	busy := a.job != nil || a.closing
	a.mu.Unlock()
	_ = msg.Respond(encode(hello{ // the controller asks again
		Protocol: protocolVersion, Revision: revision, Release: version.String(), ID: a.id, Name: a.Name, Host: host, Busy: busy,
	}))
}

func respond(msg *nats.Msg, answer receipt, refusal error) {
	if refusal != nil {
		answer.Refusal = refusal.Error()
	}
	_ = msg.Respond(encode(answer)) // a request without an answer is sent again
}

// obey takes in an order, or says why not.
func (a *Agent) obey(data []byte) error {
	// A mismatch of versions explains any other fault, and Unmarshal reads on past a field of the wrong type.
	var o order
	err := json.Unmarshal(data, &o)
	if o.Protocol != protocolVersion {
		a.Logf("refused a controller that speaks protocol %d", o.Protocol)
		return fmt.Errorf("it is pipegauge %s and speaks protocol %d, not %d", version.String(), protocolVersion, o.Protocol)
	}
	if err != nil {
		return fmt.Errorf("it cannot read the order: %w", err)
	}
	if o.Verb == verbReserve {
		return a.reserve(o)
	}

	a.mu.Lock()
	j := a.job
	a.mu.Unlock()
	switch {
	case j == nil || j.session != o.Session:
		return errors.New("it has given this controller up, after hearing nothing from it")
	case o.Verb == verbClock:
		return nil
	case o.Verb == verbPassword:
		a.password.Store(&o.Password)
		return nil
	case o.Verb == verbRelease:
		j.end(errReleased)
		// The receipt should mean that it is free, unless work still has to wind down.
		select {
		case <-j.over:
		case <-time.After(longestTry / 2):
		}
		return nil
	}
	return j.accept(o)
}

// A session's name goes into subjects and the ids of frames.
var sessionName = regexp.MustCompile(`^[0-9A-Za-z]{1,64}$`)

func (a *Agent) reserve(o order) (err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case !sessionName.MatchString(o.Session) || o.Patience < MinPatience || o.Patience > MaxPatience:
		return errors.New("the reservation is malformed")
	case a.closing:
		return errShutDown
	case a.job == nil:
		a.password.Store(nil)
		a.job, err = a.startJob(o.Session, o.Patience)
		return err
	case a.job.session != o.Session || a.job.ctx.Err() != nil:
		return errors.New("it is busy")
	}
	return nil
}

func (a *Agent) free() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.job = nil
}
