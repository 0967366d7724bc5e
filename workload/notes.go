package workload

import "slices"

// Notes says where the load does less than its settings suggest.
func (g *Generator) Notes() []string {
	var notes []string
	note := func(applies bool, text string) {
		if applies && !slices.Contains(notes, text) {
			notes = append(notes, text)
		}
	}
	for _, t := range g.traffic {
		note(t.ttl.most > 0 && t.mix[Incr]+t.mix[Decr] > 0,
			"--ttl does not apply to counters: not every protocol can make an expired one anew.")
		note(t.ttl.most == 0 && t.mix[Touch] > 0,
			"Without --ttl, touch only removes a TTL. Where there is none, Redis counts as not-stored what memcached and ARCUS confirm.")
		note(t.size.most == 0 && t.mix[Append]+t.mix[Prepend] > 0,
			"With --value-size 0, append and prepend leave a value as it is, and are still confirmed.")
	}
	return notes
}
