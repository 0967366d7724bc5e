package loader

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/internal/target"
)

// settle enters the replies of a round in the states of its commands.
func (l *loader) settle(c *chunk) (err error) {
	for _, b := range c.batches {
		l.summary.Unmet += b.unmet
		if b.err != nil {
			err = cmp.Or(err, fmt.Errorf("lost the connection to %s: %w%s", l.deployment.Address(b.node), b.err, l.windowAdvice(b)))
		}
		if b.err != nil || len(b.problems) > 0 {
			l.settleBatch(c, b)
		}
	}
	l.spare, c.batches = append(l.spare, c.batches...), c.batches[:0]
	return cmp.Or(err, l.halt)
}

// windowAdvice is for a server that has hung up on many waiting commands.
func (l *loader) windowAdvice(b *batch) string {
	const many = 100
	if hungUp := errors.Is(b.err, errClosed) || target.HungUp(b.err); !hungUp || l.links[b.node].due.Load() < many {
		return ""
	}
	return fmt.Sprintf("; if it is a proxy that limits waiting commands, as Codis does, lower --window from %d", l.config.Window)
}

func (l *loader) settleBatch(c *chunk, b *batch) {
	problems := b.problems
	for from := 0; from < len(b.requests); {
		to := from + int(b.requests[from].span)
		if to > b.answered {
			c.mark(b.requests[from:], inDoubt)
			return
		}
		n := 0
		for ; n < len(problems) && problems[n].request < to; n++ {
			problems[n].request -= from
		}
		if n > 0 {
			l.settleUnit(c, b.node, b.requests[from:to], problems[:n])
		}
		from, problems = to, problems[n:]
	}
}

// settleUnit judges one command or one transaction that had problems.
func (l *loader) settleUnit(c *chunk, node int, requests []request, problems []problem) {
	last := len(requests) - 1
	ours, final := requests[0].item == framing, problems[len(problems)-1]
	switch {
	case last == 0 && ours:
		l.askingRefused(final.text)
	case last == 0 && final.element != whole: // an error that a script returned as data
	case last == 0:
		if !l.resend(c, node, requests, final) {
			c.fail(requests[0].item, final.text)
		}
	case problems[0].request == 0: // MULTI was refused, so each command stood alone
		l.round.noTransactions = true
		for _, p := range problems {
			if requests[p.request].item != framing {
				l.settleUnit(c, node, requests[p.request:][:1], []problem{p})
			}
		}
	case final.request == last && final.element == whole:
		l.settleAborted(c, node, requests, problems)
	default:
		for _, p := range problems {
			if p.request == last && p.element < last-1 {
				c.fail(requests[1+p.element].item, p.text)
			} else if requests[p.request].item != framing {
				c.fail(requests[p.request].item, p.text)
			}
		}
	}
}

// settleAborted judges a transaction of which nothing ran.
func (l *loader) settleAborted(c *chunk, node int, requests []request, problems []problem) {
	for _, p := range problems {
		if l.resend(c, node, requests, p) {
			return
		}
	}
	if requests[0].item != framing {
		for _, p := range problems {
			c.fail(requests[p.request].item, cmp.Or(p.text, "the transaction was aborted, since a watched key had changed"))
		}
		c.mark(requests, failed)
		return
	}
	// The transaction was ours. The commands that aborted it go alone next time, to get their own errors.
	c.mark(requests, waiting)
	for _, p := range problems[:len(problems)-1] {
		c.items[requests[p.request].item].flags |= unwrapped
	}
	if len(problems) == 1 {
		l.round.noTransactions = true
	}
}

// resend puts commands back to wait if the problem is one that passes, and reports whether it is.
func (l *loader) resend(c *chunk, node int, requests []request, p problem) bool {
	named := 0
	status := proto.RESPClass([]byte(p.text)).Status
	if l.text {
		status = proto.TextClass([]byte(p.text)).Status
		l.round.switchedOver = l.round.switchedOver || proto.IsRedirect(status)
	}
	switch {
	case p.kind == dropped && !proto.IsRedirect(status):
	case !l.cluster && (status == drivers.TryAgain || proto.Demoted([]byte(p.text))):
		// Later commands are on their way to a single server, so this one cannot be sent again in order.
		l.halt = cmp.Or(l.halt, fmt.Errorf("%s stopped taking commands: %q", l.deployment.Address(node), p.text))
		c.mark(requests, waiting)
		return true
	case status == drivers.TryAgain:
		l.deployment.Refresh()
	case proto.IsRedirect(status) && l.resends():
		to, err := l.deployment.Redirect(node, []byte(p.text))
		if err != nil {
			return false
		}
		misrouted := l.cluster && c.markMisrouted(requests, p)
		if misrouted && requests[0].item != framing || !misrouted && status == drivers.Ask {
			named = to + 1
		}
	default:
		return false
	}
	l.round.refusal = cmp.Or(l.round.noAsking, p.text)
	c.mark(requests, waiting)
	for _, request := range requests {
		if request.item != framing {
			c.items[request.item].named, c.items[request.item].asked = int32(named), named > 0 && status == drivers.Ask
			l.summary.Resent++
		}
	}
	return true
}

// markMisrouted reports whether a redirect names another slot than that of what was taken for the command's key.
// Such commands may each belong elsewhere, so they no longer share a transaction of ours.
func (c *chunk) markMisrouted(requests []request, p problem) bool {
	first := requests[0].item
	if first == framing {
		first = requests[1].item
	}
	slot, _ := proto.Uint(proto.Field([]byte(p.text), 1))
	if keys := c.keysOf(first); len(keys) > 0 && route.Slot(keys[0]) == int(slot) {
		return false
	}
	for _, request := range requests {
		if request.item != framing {
			c.items[request.item].flags |= unwrapped
		}
	}
	return true
}

// askingRefused explains why the commands for a slot that is moving are held up.
func (l *loader) askingRefused(text string) {
	if l.round.noAsking == "" && l.config.OnNote != nil {
		l.config.OnNote(fmt.Sprintf("ASKING was refused with %q, so commands for a slot that is moving wait until it has moved", text))
	}
	l.round.noAsking = "ASKING: " + text
}

// account adds a finished chunk to the summary, and reports its failures.
func (l *loader) account(c *chunk) error {
	s := &l.summary
	slices.SortFunc(c.failures, func(a, b failure) int { return cmp.Compare(a.item, b.item) })
	s.Errors += int64(len(c.failures))
	if l.config.OnError != nil {
		for _, f := range c.failures {
			l.config.OnError(c.place(f.item), f.text)
		}
	}
	unkept, err := len(c.items), l.rejects.keep(c)
	if err != nil { // a load that is resumed must meet these failures again
		s.Unkept += int64(len(c.failures))
		unkept = c.firstFailedUnit()
	}
	for i := 0; i < len(c.items) && !c.uncounted; i++ {
		l.gap = l.gap || i == unkept
		switch state := c.items[i].state; {
		case state == inDoubt:
			s.InDoubt++
			l.gap = true
		case state == waiting:
			l.gap = true
		case l.gap:
			s.Replies++
			s.Beyond++
		default:
			s.Replies++
			s.Through++
		}
	}
	if l.config.OnProgress != nil {
		l.config.OnProgress(*s)
	}
	return err
}

// confirmEnd has each node answer a marker: an ECHO of 20 random bytes, or version. A reply that
// comes before the marker's would show that replies had been counted for the wrong commands.
func (l *loader) confirmEnd() error {
	named := l.deployment.About().Product != ""
	if l.binary || l.text && !named { // proxies hang up on version
		return nil
	}
	marker := make([]byte, 20)
	rand.Read(marker)
	wire := []byte(mctext.Version)
	if !l.text {
		wire = resp.AppendCommand(nil, []byte("ECHO"), marker)
	}
	var end chunk
	for node := range l.links {
		b := l.batchFor(&end, node)
		b.addFraming(string(wire), 1)
		b.marker = marker
	}
	if err := l.send(&end); err != nil {
		return err
	}
	end.busy.Wait()
	for _, b := range end.batches {
		// Some proxies hang up on ECHO too, and the replies before it still count.
		if b.err != nil && (named || !errors.Is(b.err, errClosed)) {
			return fmt.Errorf("%s did not confirm the end: %w", l.deployment.Address(b.node), b.err)
		}
	}
	return nil
}
