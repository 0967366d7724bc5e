package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/workload"
)

// prepare has the rig send the setup commands and the prefill. Each step is a call of its own,
// so that on a fleet every agent has finished one before any begins the next.
func (s *Session) prepare(ctx context.Context, point Point) error {
	steps, err := s.plan.Setup(point.Workload)
	if err != nil {
		return UsageError{err}
	}
	var early, late []int
	for i, step := range steps {
		if step.Early {
			early = append(early, i+1)
		} else {
			late = append(late, i+1)
		}
	}
	for _, number := range slices.Concat(early, []int{0}, late) { // 0 is the prefill
		point.SetupStep = number
		if err := s.rig.Prefill(ctx, point, s.countProgress("prefill", "%s of %s commands")); err != nil {
			return err
		}
	}
	return nil
}

// checkSetup refuses setup commands that no driver can take to the site.
func (l *local) checkSetup(ctx context.Context, s *site, driver drivers.Driver, index int) error {
	steps, err := l.plan.Setup(index)
	if err != nil {
		return UsageError{err}
	}
	for _, step := range steps {
		carrier := s.taskDriver(ctx, &dataset{needs: step.Needs, writer: driver})
		if err := s.accepts(ctx, carrier, step.Needs, s.deployment.DriverOptions()); err != nil {
			return fmt.Errorf("setup %s: %w", excerpt(step.Text), err)
		}
	}
	return nil
}

// setUp sends the point's setup step, unless it was sent before and the data has not been made anew since.
func (l *local) setUp(ctx context.Context, s *site, driver drivers.Driver, p Point, progress func(done, total int64)) error {
	steps, err := l.plan.Setup(p.Workload)
	data := s.datasets[p.Workload]
	if err != nil || data == nil || p.SetupStep < 1 || p.SetupStep > len(steps) {
		return fmt.Errorf("the plan has no setup step %d", p.SetupStep)
	}
	step := steps[p.SetupStep-1]
	if s.silent() {
		return fmt.Errorf("setup %s: %s did not answer the probe", excerpt(step.Text), s.found.URL)
	}
	// The workloads of a comparison share a site, and the steps that name none of their keys.
	key, round := sentStep{-1, p.SetupStep}, int64(1)
	if step.Again {
		key.workload, round = p.Workload, 1+int64(data.record.Restores)
	}
	if s.setup[key] == round {
		return nil
	}

	data.writer = driver
	carrier := &dataset{needs: step.Needs, writer: driver}
	var existed int64
	switch {
	case !step.Keyless:
		var outcome taskOutcome
		outcome, err = l.performAll(ctx, s, carrier, step.Task, progress)
		existed = outcome.count(drivers.Exists)
	case l.plan.Shard == 0 || step.Loads:
		existed, err = l.sendToNodes(ctx, s, s.taskDriver(ctx, carrier), step)
	}
	if err != nil {
		return fmt.Errorf("setup %s on %s: %w", excerpt(step.Text), s.found.URL, err)
	}
	if existed > 0 && s.setup[key] == 0 {
		data.notes = appendNew(data.notes, fmt.Sprintf("What the setup %s makes was there already, and was left as it was.", excerpt(step.Text)))
	}
	s.setup[key] = round
	return nil
}

type sentStep struct{ workload, step int }

// sendToNodes sends a command that has no key to each node that takes load.
func (l *local) sendToNodes(ctx context.Context, s *site, driver drivers.Driver, step workload.SetupStep) (existed int64, err error) {
	var op workload.Op
	step.Source(0, 1, false).Next(&op)
	nodes := s.deployment.Layout().Nodes
	for _, node := range nodes {
		if s.deployment.OnlyReads(node) && !step.Loads {
			continue
		}
		status, refusal, err := l.exchange(ctx, s, node, driver, op)
		switch {
		case err != nil:
		case status == drivers.Exists:
			existed++
		case status.Succeeded():
		case len(nodes) > 1 && strings.HasPrefix(refusal, "READONLY"): // a replica gets it from its primary
		default:
			err = errors.New(human.Printable(refusal))
		}
		if err != nil && len(nodes) > 1 {
			err = fmt.Errorf("%s: %w", s.deployment.Address(node), err)
		}
		if err != nil {
			return 0, err
		}
	}
	return existed, nil
}

// exchange sends one operation to a node, and returns its status with the server's words for a failure.
func (l *local) exchange(ctx context.Context, s *site, node int, driver drivers.Driver, op workload.Op) (_ drivers.Status, refusal string, _ error) {
	options := s.deployment.DriverOptions()
	options.OnError = func(_ *drivers.Command, text []byte) { refusal = string(text) }
	conn, err := s.deployment.Dial(ctx, node, driver.Protocol(options))
	if err != nil {
		return 0, "", err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(max(l.plan.Timeout, taskTimeout))) // a broken connection fails below

	codec, batch := driver.NewCodec(options), []drivers.Command{{Op: op}}
	_, err = conn.Write(codec.Encode(nil, batch))
	in := make([]byte, 0, 2*drivers.MaxUnparsed)
	for done := 0; done == 0 && err == nil; {
		var n, used int
		if n, err = conn.Read(in[len(in):cap(in)]); n > 0 {
			in = in[:len(in)+n]
			done, used, err = codec.Decode(in, batch)
			in = slices.Delete(in, 0, used)
		}
	}
	return batch[0].Status, refusal, err
}

// excerpt quotes the beginning of a command.
func excerpt(text string) string {
	const most = 60
	if runes := []rune(text); len(runes) > most {
		text = string(runes[:most]) + "…"
	}
	return fmt.Sprintf("%q", text)
}
