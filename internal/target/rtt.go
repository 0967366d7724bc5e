package target

import (
	"context"
	"slices"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
)

// RTT is the median round trip of a no-op (PING, version) over the nodes; false if there is no answer.
func (d *Deployment) RTT(ctx context.Context) (time.Duration, bool) {
	const (
		mostNodes = 8
		tripsEach = 7
		enough    = 100 * time.Millisecond // on one node, after which no more trips begin
	)
	if d.found.silent {
		return 0, false
	}
	ctx, cancel := context.WithTimeout(ctx, 2*d.patience(d.found.roundTrip))
	defer cancel()
	nodes := d.Layout().Nodes
	var trips []time.Duration
	// One node at a time: trips side by side would wait for each other's turn on the CPU.
	for _, node := range nodes[:min(len(nodes), mostNodes)] {
		_ = d.onSide(ctx, node, func(s *session) error {
			return s.within(ctx, d.patience(d.found.roundTrip), func() error {
				for i, begun := 0, time.Now(); i < tripsEach && time.Since(begun) < enough; i++ {
					start := time.Now()
					if err := s.ping(d.found.protocol); err != nil {
						return err
					}
					trips = append(trips, time.Since(start))
				}
				return nil
			})
		})
	}
	if len(trips) == 0 {
		return 0, false
	}
	slices.Sort(trips)
	return trips[(len(trips)-1)/2], true
}

// ping makes one round trip. A refusal travels as far as any other reply.
func (s *session) ping(p drivers.Protocol) (err error) {
	s.send(greetings[p].request)
	switch p {
	case drivers.RESP:
		_, err = s.value(0)
	case drivers.Binary:
		_, err = s.packet()
	default:
		_, err = s.line()
	}
	return err
}
