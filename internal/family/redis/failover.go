package redis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
)

// Sentinels are polled, since a subscription needs more rights and says nothing when it misses an event.
// Any delay in hearing of a new primary counts as outage, so the polls are quick when one may be coming.
const (
	calmPollGap     = 100 * time.Millisecond
	troubledPollGap = 10 * time.Millisecond
)

// service follows the primary and replicas that Sentinels watch under one name.
type service struct {
	*family.Base
	name string

	mu      sync.Mutex
	placed  bool // the target is open, so each change goes to its layout
	current view
	source  string            // the Sentinel that is believed while none has a higher epoch; empty if it has failed
	runIDs  map[string]string // the latest for each announced address
}

// openSentinel asks all the Sentinels, since one that was cut off may name a former primary.
func openSentinel(ctx context.Context, b *family.Base, sentinels []string, name string) error {
	s := &service{Base: b, name: name, runIDs: map[string]string{}}
	answers := make(chan error, len(sentinels))
	for _, address := range sentinels {
		b.Background.Go(func() { s.watch(address, answers) })
	}
	if err := s.awaitAnswers(ctx, answers); err != nil {
		return err
	}
	s.mu.Lock()
	group := s.current.group
	s.mu.Unlock()
	if b.ReadFromReplicas && len(group.Replicas) == 0 {
		return fmt.Errorf("--read-from replicas: the Sentinels know of no replica of %q that is up and has its data", name)
	}
	primary, err := b.Deployment.Probe(ctx, []string{group.Primary})
	if err == nil {
		err = client{Base: b}.tryPrepare(ctx, primary)
	}
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	b.Vet, s.placed = s.vet, true
	return b.Deployment.PlaceInGroup(s.current.group)
}

// awaitAnswers waits for each Sentinel's first answer, but not long for the others once one has named the primary.
func (s *service) awaitAnswers(ctx context.Context, answers chan error) error {
	var problems []error
	var enough <-chan time.Time
	for range cap(answers) {
		select {
		case err := <-answers:
			if problems = append(problems, err); err == nil && enough == nil {
				enough = time.After(s.Patience(0))
			}
		case <-enough:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if enough != nil {
		return nil
	}
	return errors.Join(problems...)
}

// watch polls one Sentinel until the target is closed. While none answers, the last layout stays.
func (s *service) watch(address string, first chan<- error) {
	var c *family.Conn
	for ; s.Life.Err() == nil; first = nil {
		var v view
		var err error
		if c == nil {
			c, err = dialSentinel(s.Life, s.Base, address)
		}
		if err == nil {
			if v, err = family.Ask(s.Life, c, s.Timeout, func(c *family.Conn) (view, error) {
				return askSentinel(c, family.HostOf(address), s.name, s.ReadFromReplicas)
			}); err != nil {
				_ = c.Close()
				c, err = nil, fmt.Errorf("%s: %w", address, family.WithoutAddresses(err))
			}
		}
		if s.hear(address, v); first != nil {
			first <- err
		}
		gap := calmPollGap
		if v.troubled {
			gap = troubledPollGap
		}
		select {
		case <-time.After(gap):
		case <-s.Life.Done():
		}
	}
	if c != nil {
		_ = c.Close()
	}
}

// hear takes a Sentinel's view, which is empty if it did not answer.
func (s *service) hear(sentinel string, v view) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case v.group.Primary == "":
		if s.source == sentinel {
			s.source = ""
		}
		return
	case v.epoch < s.current.epoch, v.epoch == s.current.epoch && cmp.Or(s.source, sentinel) != sentinel:
		return
	}
	s.current, s.source = v, sentinel
	for address, id := range v.runIDs {
		s.runIDs[address] = cmp.Or(id, s.runIDs[address])
	}
	if s.placed {
		_ = s.Deployment.PlaceInGroup(v.group) // if it fails, the last layout stays
	}
}

// vet checks that a server is the very process that the Sentinels watch, and no replica if they name it as the primary.
func (s *service) vet(c *family.Conn, announced string) error {
	s.mu.Lock()
	id, primary := s.runIDs[announced], s.current.group.Primary
	s.mu.Unlock()
	info, err := client{Base: s.Base}.Stats(c)
	if err != nil {
		return err
	}
	if id != "" && info["run_id"] != "" && info["run_id"] != id {
		return family.Stranger("it is not the server that the Sentinels watch (its run_id differs), so nothing was written to it")
	}
	role := info["role"]
	if role == "" {
		role = hello(c)["role"]
	}
	if announced == primary && (role == "slave" || role == "replica") {
		return errors.New("it is a replica, though the Sentinels name it as the primary")
	}
	return nil
}
