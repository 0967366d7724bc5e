package arcus

import (
	"errors"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/family"
)

// Redirect reads "SWITCHOVER [ip:port]" and "REPL_SLAVE [ip:port]", which make that node the master of its group
// before ZooKeeper says so, and "NOT_MY_KEY from to [owner]", which holds for one command while items migrate.
func (a client) Redirect(from string, text []byte) (address string, slot int, moved bool, err error) {
	err = a.Deployment.ChangeRing(func(members []family.Member) (_ []family.Member, err error) {
		switch words := strings.Fields(string(text)); {
		case len(words) > 0 && words[0] == "NOT_MY_KEY":
			address, err = findOwner(members, words[min(3, len(words)):])
		case len(words) > 0 && (words[0] == "SWITCHOVER" || words[0] == "REPL_SLAVE"):
			address, err = switchOver(members, from, words[1:])
		default:
			err = errors.New("it is not SWITCHOVER, REPL_SLAVE or NOT_MY_KEY")
		}
		return members, err
	})
	return address, 0, false, err
}

func findOwner(members []family.Member, named []string) (string, error) {
	for _, m := range members {
		if slices.Contains(named, m.Name) {
			return m.Primary, nil
		}
	}
	if len(named) == 0 || !strings.Contains(named[0], ":") {
		return "", family.ErrNoSuchMember
	}
	return family.Announced(named[0], "") // a node that is joining
}

// switchOver changes the member that from belongs to, and returns its master.
func switchOver(members []family.Member, from string, named []string) (master string, err error) {
	i := slices.IndexFunc(members, func(m family.Member) bool { return m.Primary == from || slices.Contains(m.Replicas, from) })
	if i < 0 {
		return "", family.ErrNoSuchMember
	}
	m := &members[i]
	switch {
	case len(named) > 0:
		if master, err = family.Announced(named[0], family.HostOf(from)); err != nil {
			return "", err
		}
	case len(m.Replicas) > 0: // with one replica, a master need not name it
		master = m.Replicas[0]
	default:
		return "", family.ErrNoSuchMember
	}
	inZooKeeperGroup := !strings.ContainsAny(m.Name, ":/")
	switch {
	case m.Primary != from || master == from: // an earlier reply has made the change
	case inZooKeeperGroup && !slices.Contains(m.Replicas, master):
		return "", family.ErrNoSuchMember
	default:
		m.Primary, m.Given = master, false
		m.Replicas = slices.DeleteFunc(slices.Concat(m.Replicas, []string{from}), func(replica string) bool { return replica == master })
	}
	return m.Primary, nil
}
