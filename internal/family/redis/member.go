package redis

import (
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

// What may listen at an announced address instead of the node.
const (
	errStandalone   = family.Stranger("it is a server outside the cluster, so nothing was written to it")
	errOtherCluster = family.Stranger("it is a node of another cluster, so nothing was written to it")
)

// cluster is what tells the nodes of the target's cluster from other servers.
type cluster struct {
	hidden atomic.Bool // the user may not run CLUSTER SLOTS

	mu      sync.Mutex
	ids     map[string]bool // of every node that has been in the slot map
	members []family.Member // the last slot map
	guesses int
}

// admit reports whether a slot map has a node in common with those before it, and if so notes its nodes.
func (k *cluster) admit(ids []string) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(k.ids) > 0 && len(ids) > 0 && !slices.ContainsFunc(ids, func(id string) bool { return k.ids[id] }) {
		return false
	}
	for _, id := range ids {
		k.ids[id] = true
	}
	return true
}

func (k *cluster) knows(id string) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.ids[id]
}

func (k *cluster) remember(members []family.Member) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.members = members
}

func (k *cluster) last() []family.Member {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.members
}

// onPortOf finds the node of a redirect that names only a port: the slot's owner if that fits, or else each
// of the others in turn. A wrong guess is only redirected again.
func (k *cluster) onPortOf(address, from string, slot int) string {
	k.mu.Lock()
	defer k.mu.Unlock()
	_, port, _ := net.SplitHostPort(address)
	var others []string
	for _, m := range k.members {
		if !strings.HasSuffix(m.Primary, ":"+port) || m.Primary == from {
			continue
		}
		if slices.ContainsFunc(m.Slots, func(span [2]int) bool { return span[0] <= slot && slot <= span[1] }) {
			return m.Primary
		}
		others = append(others, m.Primary)
	}
	if k.guesses++; len(others) == 0 {
		return ""
	}
	return others[k.guesses%len(others)]
}

// idsIn lists the nodes of a reply to CLUSTER SLOTS, replicas too.
func idsIn(slots resp.Value) (ids []string) {
	for _, entry := range slots.Items {
		for _, owner := range entry.Items {
			if len(owner.Items) > 2 {
				ids = append(ids, owner.Items[2].Text)
			}
		}
	}
	return ids
}

// vetNode checks that the server at an announced address is in the cluster, by the best evidence that the user may ask for.
func (r client) vetNode(c *family.Conn, announced string) error {
	id, err := command(c, "CLUSTER", "MYID")
	switch {
	case err != nil:
		return err
	case !id.Failed() && r.cluster.knows(id.Text):
		return r.checkMapped(id.Text, announced)
	case strings.Contains(id.Text, "cluster support disabled"):
		return errStandalone
	}
	slots, err := command(c, "CLUSTER", "SLOTS")
	switch {
	case err != nil:
		return err
	case slots.Kind == '*' && (len(slots.Items) == 0 || !r.cluster.admit(idsIn(slots))):
		return errOtherCluster
	case slots.Kind == '*':
		return nil
	}
	members, hidden := r.cluster.last(), r.cluster.hidden.Load()
	switch mode := hello(c)["mode"]; {
	case mode == "standalone" || mode == "sentinel":
		return errStandalone
	case mode == "" && members != nil && !hidden && strings.Contains(slots.Text, "unknown command"): // the seed knew it
		return errStandalone
	case members != nil && hidden:
		if _, err := r.compareOwners(c, family.HostOf(announced), members); !errors.Is(err, errHiddenMap) {
			return err
		}
	}
	return nil
}

// checkMapped catches an address map that leads to the wrong node of the right cluster, where redirects would never end.
func (r client) checkMapped(id, announced string) error {
	members := r.cluster.last()
	reached := slices.IndexFunc(members, func(m family.Member) bool { return m.Name == id })
	if reached < 0 || members[reached].Primary == announced || r.Deployment.Locate(announced) == announced {
		return nil
	}
	return family.Stranger("it is the node that announces " + members[reached].Primary)
}
