package fleet

import (
	"context"
	"time"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
)

// passwordPoll is the time between a controller's looks at its password file.
const passwordPoll = 100 * time.Millisecond

// relayPassword tells the agents whenever the password file changes, until ctx ends. They cannot read the file,
// and asking for it at each login would add the broker's round trip to the time to connect.
func (r *rig) relayPassword(ctx context.Context, members []*member) {
	for told := r.plan.Access.Password; ; {
		if password := r.plan.Access.CurrentPassword(); password != told {
			each(ctx, members, func(ctx context.Context, m *member) error {
				_, _ = r.order(ctx, r.Patience, m, order{Verb: verbPassword, Password: password}) // one that is silent for so long is lost
				return nil
			})
			told = password
		}
		select {
		case <-time.After(passwordPoll):
		case <-ctx.Done():
			return
		}
	}
}

// followingPassword has the rigs log in with the password that the controller last sent, or else the plan's.
func (a *Agent) followingPassword(newRig func(*plan.Plan) study.Rig) func(*plan.Plan) study.Rig {
	return func(p *plan.Plan) study.Rig {
		planned := p.Access.Password
		p.Access.CurrentPassword = func() string {
			if sent := a.password.Load(); sent != nil && *sent != "" {
				return *sent
			}
			return planned
		}
		return newRig(p)
	}
}
