package fleet

import (
	"context"
	"time"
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

// currentPassword gives the one that the controller last sent, or else the plan's.
func (j *job) currentPassword(planned string) func() string {
	return func() string {
		if sent := j.password.Load(); sent != nil && *sent != "" {
			return *sent
		}
		return planned
	}
}
