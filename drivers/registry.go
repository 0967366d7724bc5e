package drivers

import (
	"fmt"
	"slices"
	"strings"
	"sync"
)

var registry struct {
	sync.RWMutex
	drivers []Driver
}

// Register makes a driver known by its name. It panics if the name is empty or taken.
// Importing package drivers/all registers the drivers that come with pipegauge.
func Register(d Driver) {
	registry.Lock()
	defer registry.Unlock()
	name := d.Info().Name
	if name == "" || named(registry.drivers, name) != nil {
		panic(fmt.Sprintf("drivers: the name %q is empty or taken", name))
	}
	registry.drivers = append(registry.drivers, d)
}

// All lists the drivers in the order in which they were registered.
func All() []Driver {
	registry.RLock()
	defer registry.RUnlock()
	return slices.Clone(registry.drivers)
}

// Lookup finds a driver by its name, in any letter case.
func Lookup(name string) (Driver, error) {
	all := All()
	if d := named(all, name); d != nil {
		return d, nil
	}
	return nil, fmt.Errorf("unknown driver %q: choose %s", name, either(all))
}

// Default is the pipelining driver for a server, by scheme. It is nil if that driver is not registered.
func Default(server Server) Driver {
	known := Servers()
	i := slices.IndexFunc(known, func(s ServerInfo) bool { return s.Server == server })
	return named(All(), known[max(i, 0)].Driver) // an unknown server is taken for Redis
}

func named(among []Driver, name string) Driver {
	for _, d := range among {
		if strings.EqualFold(d.Info().Name, name) {
			return d
		}
	}
	return nil
}

// either lists names as in "a, b or c".
func either(choices []Driver) string {
	var list strings.Builder
	for i, d := range choices {
		switch {
		case i == 0:
		case i == len(choices)-1:
			list.WriteString(" or ")
		default:
			list.WriteString(", ")
		}
		list.WriteString(d.Info().Name)
	}
	return list.String()
}
