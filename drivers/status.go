package drivers

// Status is how a command ended.
type Status uint8

// The statuses up to Unconfirmed count as ok: the server did what the protocol promises.
const (
	OK            Status = iota // a write took effect, or the user's own command succeeded
	Hit                         // a read found at least one of its keys
	Miss                        // a read found nothing
	NotStored                   // the condition of add, replace, append or prepend was not met
	Exists                      // the token of a cas was stale
	NotFound                    // the key of a write was missing
	ElementExists               // an insert found its element already there
	NoElement                   // the element of a write was missing
	Overflowed                  // a full collection turned the element away
	Unconfirmed                 // sent with noreply: known to be read by the server, outcome unknown
	Failed                      // the server answered with an error
	Corrupt                     // a value read does not belong to its key
	Moved                       // Redis Cluster: the slot has another owner
	Ask                         // Redis Cluster: the key is on its way to another node
	TryAgain                    // TRYAGAIN, CLUSTERDOWN, LOADING and the like, which pass with time
	Skipped                     // the server dropped it unexecuted
	Unanswered                  // it timed out or its connection broke, so it may have run
)

var statusNames = [...]string{
	"ok", "hit", "miss", "not-stored", "exists", "not-found", "element-exists", "no-element", "overflowed",
	"unconfirmed", "error", "corrupt", "moved", "ask", "try-again", "skipped", "unanswered",
}

// String returns the name that the status has in results and metrics.
func (s Status) String() string {
	if int(s) >= len(statusNames) {
		return "unknown"
	}
	return statusNames[s]
}

// Succeeded reports whether the status counts as ok.
func (s Status) Succeeded() bool { return s <= Unconfirmed }
