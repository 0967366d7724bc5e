package drivers

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/workload"
)

const (
	memcachedLongestKey = 250
	arcusLongestKey     = 16000
	arcusLargestElement = 16382
	arcusMostElements   = 50000
	arcusLargestSetRead = 1000
)

// Check returns an error that gives the cause and what would work, if d cannot carry the load
// to the server (wrong server, operation, key length, element size, SASL).
func Check(d Driver, needs workload.Needs, options Options) error {
	most := needs.MostElements
	return Limits{}.Check(d, needs, workload.Elements{List: most, Set: most, Map: most, BTree: most}, options)
}

// Check is [Check] for a server that has told its limits, and a load that holds collections at the given sizes.
func (l Limits) Check(d Driver, needs workload.Needs, held workload.Elements, options Options) error {
	if err := checkDriver(d, needs, options); err != nil {
		return fmt.Errorf("%w; %s", err, alternatives(needs, options))
	}
	if err := checkLimits(needs, options.Server); err != nil || options.Server != Arcus {
		return err
	}
	return l.checkCollections(needs, held)
}

func checkDriver(d Driver, needs workload.Needs, options Options) error {
	info := d.Info()
	if !slices.Contains(info.Servers, options.Server) {
		return fmt.Errorf("%s does not speak to %s servers", info.Name, options.Server)
	}
	if usual := Default(options.Server); info.Name == "unpipelined" && usual != nil { // it borrows that one's codec
		info.Verifies = usual.Info().Verifies
	}
	if needs.Verify && !info.Verifies {
		return fmt.Errorf("%s cannot verify what it reads", info.Name)
	}
	if objection := objectionTo(options.Server, needs.Objections); objection != "" {
		return fmt.Errorf("%s:// cannot take the command: %s", options.Server, objection)
	}
	for _, name := range needs.TextCommands {
		if slices.Contains(options.Lacks, name) {
			return fmt.Errorf("%s has no %s", options.Product, name)
		}
	}
	kinds := needs.Kinds
	if slices.Contains(kinds, workload.CAS) { // to blame before the gets that it brings along
		kinds = append([]workload.Kind{workload.CAS}, kinds...)
	}
	for _, kind := range kinds {
		if support := d.Support(kind, options); support.Wire == "" {
			return fmt.Errorf("%s cannot carry %s: %s", info.Name, kind, support.Reason)
		}
	}
	if protocol := d.Protocol(options); protocol == Text || protocol == Meta {
		if options.SASL {
			return fmt.Errorf("%s cannot log in: on this server SASL needs the binary protocol", info.Name)
		}
		if needs.KeysHaveSpaces {
			return fmt.Errorf("%s cannot carry keys with spaces or control characters", info.Name)
		}
	}
	return nil
}

func objectionTo(server Server, objections workload.Objections) string {
	switch server {
	case Memcached:
		return objections.Memcached
	case Arcus:
		return objections.Arcus
	default:
		return objections.Redis
	}
}

// alternatives names the drivers that can carry the load, to the same server if there are any.
func alternatives(needs workload.Needs, options Options) string {
	if able := ableDrivers(needs, options); len(able) > 0 {
		return "use " + either(able)
	}
	var elsewhere []string
	for _, s := range Servers() {
		if able := ableDrivers(needs, Options{Server: s.Server}); len(able) > 0 && s.Server != options.Server {
			elsewhere = append(elsewhere, string(s.Server)+"://")
		}
	}
	if len(elsewhere) == 0 {
		return "change the workload (see pipegauge drivers)"
	}
	return "change the workload, or run it on " + strings.Join(elsewhere, " or ")
}

func ableDrivers(needs workload.Needs, options Options) []Driver {
	return slices.DeleteFunc(All(), func(d Driver) bool { return checkDriver(d, needs, options) != nil })
}

// checkLimits refuses what the server would, whichever driver is used.
func checkLimits(needs workload.Needs, server Server) error {
	switch {
	case server == Memcached && needs.LongestKey > memcachedLongestKey:
		return fmt.Errorf("keys reach %d bytes and memcached takes at most %d; shorten the keys or their prefix",
			needs.LongestKey, memcachedLongestKey)
	case server == Arcus && needs.LongestKey > arcusLongestKey:
		return fmt.Errorf("keys reach %d bytes and ARCUS takes at most %d; shorten the keys or their prefix",
			needs.LongestKey, arcusLongestKey)
	case server == Arcus && needs.LargestSetRead > arcusLargestSetRead:
		return fmt.Errorf("set-get asks for %d elements and ARCUS gives at most %d; use fewer elements per read",
			needs.LargestSetRead, arcusLargestSetRead)
	}
	return nil
}
