package proto

import (
	"bytes"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
)

// The policy on redirects, for all that follow them:
//
//   - Moved and Ask go to the node that they name, and Ask goes after ASKING.
//   - TryAgain goes by its key again, after a refresh of the layout and a [Backoff], until the timeout.
//   - A command that keeps being redirected waits a [HopDelay] each time, and fails after [MaxHops].
//     A load goes on until its timeout instead, since later commands for the key wait behind this one.
//   - A load keeps many commands on their way to a single Redis, and cannot send one again in order. It waits
//     out TryAgain before it begins, and after that ends at one, where it can be resumed.
const (
	MaxHops   = 16
	quickHops = 3 // more mean that the nodes disagree, and need time
)

// IsRedirect reports whether a reply of this status names the node to ask next.
func IsRedirect(status drivers.Status) bool { return status == drivers.Moved || status == drivers.Ask }

// Demoted reports whether an error says that the server has become a replica. Its address may by now lead to
// the new primary, so a run dials again, and a load ends where it can be resumed.
func Demoted(text []byte) bool {
	// Redis 6 quotes the error of a command in a script.
	return HasPrefix(text, "READONLY ") || HasPrefix(text, "ERR Error running script") && bytes.Contains(text, []byte("-READONLY "))
}

// Backoff is the wait before a try, counted from 0.
func Backoff(try int) time.Duration {
	return min(5*time.Millisecond<<min(try, 8), 200*time.Millisecond)
}

// HopDelay is the wait before following a redirect, for a command that has followed so many already.
func HopDelay(hops int) time.Duration {
	if hops < quickHops {
		return 0
	}
	return Backoff(hops - quickHops)
}
