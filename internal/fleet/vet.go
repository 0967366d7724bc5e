package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/nats-io/nats.go"
)

// A controller that acts for others, as serve does, has a list of allowed targets of its own. Only the agents
// see the addresses that are really dialled, so they ask it about each.

type address struct {
	Host     string
	Resolved netip.AddrPort
}

// vet answers the agents' questions for as long as the connection lasts.
func (r *rig) vet() error {
	_, err := r.link.Subscribe(vetSubject(r.session), func(msg *nats.Msg) {
		var asked address
		err := json.Unmarshal(msg.Data, &asked)
		if err == nil {
			err = r.plan.Access.Allow(asked.Host, asked.Resolved)
		}
		respond(msg, receipt{}, err)
	})
	return err
}

// vetted allows what both the agent and the controller allow.
func (j *job) vetted() func(string, netip.AddrPort) error {
	var allowed sync.Map
	return func(host string, resolved netip.AddrPort) error {
		if err := j.agent.Allow(host, resolved); err != nil {
			return err
		}
		asked := address{host, resolved}
		if _, known := allowed.Load(asked); known {
			return nil
		}
		// The cleanup may follow the end of the job.
		answer, err := j.agent.link.ask(context.Background(), j.patience, vetSubject(j.session), encode(asked))
		switch {
		case err != nil:
			return fmt.Errorf("ask the controller whether %s is allowed: %w", host, err)
		case answer.Refusal != "":
			return errors.New("the controller says that " + answer.Refusal)
		}
		allowed.Store(asked, true)
		return nil
	}
}
