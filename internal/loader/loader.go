// Package loader streams a file of commands into a deployment, and accounts for every one of them.
//
// A feeder parses the input into chunks. The loader divides a chunk into one batch for each node,
// and each node's link writes batches and reads their replies at the same time. Where a command can
// be turned away and sent again (Redis Cluster, ARCUS pipes) a chunk is finished in rounds before
// the next begins; elsewhere several chunks are on their way at once.
package loader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/target"
)

// Defaults of a [Config].
const (
	DefaultWindow  = 8192 // Codis hangs up on a client that has 10,000 commands waiting
	DefaultTimeout = 30 * time.Second
)

const (
	windowBytes     = 2 << 20
	chunksInFlight  = 4
	chunksReadAhead = 2
	// grace is how long an interrupted load waits for the replies that are due.
	grace = 2 * time.Second
)

// Config describes one load.
type Config struct {
	Input    io.Reader
	Encoding string
	File     cmdfile.Options
	Skip     int64         // commands to pass over
	Window   int           // the most commands unanswered, apart from one long transaction
	Timeout  time.Duration // for a server's silence, and for redirects that lead nowhere
	Rejects  io.Writer     // gets the failed commands, in a form that loads again; each write is whole commands

	// These may be nil. They are called from the goroutine of Run.
	OnNote     func(text string)
	OnError    func(place cmdfile.Place, text string) // in the order of the input
	OnProgress func(Summary)
}

// Summary counts the commands of a load, leaving out those that were skipped.
type Summary struct {
	Replies int64 // commands that were answered, with an error or without
	Errors  int64
	Unmet   int64 // text replies such as NOT_STORED, where a condition was not met
	Resent  int64 // times that a command was sent again, after a redirect or a broken pipe
	InDoubt int64 // commands that may have run, but were not answered
	Unkept  int64 // failed commands that Rejects did not take
	// Through is the number of the command up to which all were skipped, or answered and kept if they failed:
	// the Skip that resumes.
	Through int64
	Beyond  int64 // commands answered after that one
}

// InputError is a fault in the input. Everything before it has been loaded.
type InputError struct{ Err error }

func (e *InputError) Error() string { return e.Err.Error() }
func (e *InputError) Unwrap() error { return e.Err }

type loader struct {
	dialect
	config     *Config
	deployment *target.Deployment
	life       context.Context // outlasts an interruption by the grace
	links      map[int]*link
	spare      []*batch
	round      round
	primary    int     // the only one, where keys are not divided
	session    session // of a cluster: what the input has done to all nodes, and a new one must be told

	halt    error // why a server that is still connected can be sent no more
	summary Summary
	gap     bool // some command has gone unanswered
	rejects rejects
}

// Run loads the input. The summary is valid whatever the error, which is an [*InputError], the
// context's, or what broke the load off. Errors that servers answer with are only counted.
// After an early end a goroutine may remain in a read of the input, until that returns.
func Run(ctx context.Context, deployment *target.Deployment, config Config) (Summary, error) {
	f := deployment.About().Family
	config.File.Server = f.Server
	config.Window, config.Timeout = cmp.Or(config.Window, DefaultWindow), cmp.Or(config.Timeout, DefaultTimeout)
	l := &loader{config: &config, deployment: deployment, links: map[int]*link{}, summary: Summary{Through: config.Skip}}
	l.text, l.cluster = f.Speaks(drivers.Text), deployment.Layout().Slots
	l.server, l.sticky = deployment.DriverOptions(), f.Commands == family.CollectionCommands
	l.binary = l.server.BinaryOnly
	l.pipes = f.Commands == family.CollectionCommands && !l.binary
	if l.primary = deployment.Owner(""); l.cluster {
		l.home, l.findKeys = deployment.DriverOptions().Database, deployment.KeyFinder(ctx)
	}
	l.rejects = rejects{out: config.Rejects, text: l.text}

	life, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, end) })()
	l.life = life
	defer l.closeLinks()

	err := l.pump(ctx)
	if err == nil {
		err = cmp.Or(l.confirmEnd(), l.failedOver())
	}
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	return l.summary, err
}

// Check reads the input as Run would, sends nothing, and returns the number of valid commands.
func Check(ctx context.Context, config Config) (int64, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	free, ready := startFeeder(ctx, &config, dialect{}, DefaultWindow, 1)
	for commands := int64(0); ; {
		c, err := nextChunk(ctx, &config, ready)
		if c == nil {
			return commands, err
		}
		if !c.uncounted {
			commands += int64(len(c.items))
		}
		if c.err != nil {
			return commands, c.err
		}
		c.reset()
		free <- c
	}
}

// startFeeder makes chunks of which so many, together, fill the window.
func startFeeder(ctx context.Context, config *Config, d dialect, window, inFlight int) (free, ready chan *chunk) {
	free, ready = make(chan *chunk, inFlight+chunksReadAhead), make(chan *chunk, inFlight+chunksReadAhead)
	for range cap(free) {
		free <- new(chunk)
	}
	f := &feeder{config: config, dialect: d, commands: window / inFlight, bytes: windowBytes / inFlight, free: free, ready: ready}
	go f.run(ctx)
	return free, ready
}

// nextChunk returns nil at the end of the input, and when the context ends.
func nextChunk(ctx context.Context, config *Config, ready <-chan *chunk) (*chunk, error) {
	select {
	case c := <-ready:
		if c == nil || ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if config.OnNote != nil {
			for _, note := range c.notes {
				config.OnNote(note)
			}
		}
		return c, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// pump keeps the window full until the input ends or something fails, and then lets it drain.
func (l *loader) pump(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	depth := min(chunksInFlight, l.config.Window)
	if l.resends() {
		depth = 1
	}
	free, ready := startFeeder(ctx, l.config, l.dialect, l.config.Window, depth)
	var (
		inFlight []*chunk
		ended    bool
		err      error
	)
	for !ended || len(inFlight) > 0 {
		if n := len(inFlight); ended || n == depth || n > 0 && (len(ready) == 0 || inFlight[n-1].barrier) {
			c := inFlight[0]
			if failure := l.finish(c); failure != nil {
				err, ended = worseError(err, failure), true
			}
			inFlight = inFlight[:copy(inFlight, inFlight[1:])]
			c.reset()
			free <- c
			continue
		}
		var c *chunk
		if c, err = nextChunk(ctx, l.config, ready); c != nil {
			err, inFlight = l.launch(c), append(inFlight, c)
		}
		ended = c == nil || err != nil
	}
	return err
}

// worseError keeps the first error, unless that is a fault in input that the load never got to.
func worseError(first, second error) error {
	if _, input := errors.AsType[*InputError](first); first == nil || input {
		return second
	}
	return first
}

// launch sends the first round of a chunk.
func (l *loader) launch(c *chunk) error {
	if err := l.failedOver(); err != nil {
		return err
	}
	if !l.resends() && !l.binary && !l.deployment.Layout().Ring && (!c.manyKeys || !l.server.ErrorPerKey) {
		l.planWhole(c)
		return cmp.Or(l.send(c), c.err)
	}
	for i := int32(0); int(i) < len(c.items); i += c.items[i].span {
		c.pending = append(c.pending, i)
	}
	l.plan(c)
	return cmp.Or(l.send(c), c.err)
}

// failedOver is an error once the only primary has been replaced. The old one may take writes for a while, and lose them.
// One that hands over by a redirect takes none.
func (l *loader) failedOver() error {
	if l.cluster || l.round.switchedOver || l.deployment.Layout().Ring || l.deployment.Owner("") == l.primary {
		return nil
	}
	return fmt.Errorf("%s has replaced %s as the primary, and may lack the last commands that were confirmed",
		l.deployment.Address(l.deployment.Owner("")), l.deployment.Address(l.primary))
}

// finish waits for a chunk, sends again what was turned away, and enters it in the summary.
func (l *loader) finish(c *chunk) error {
	err := l.complete(c)
	if n := len(c.failures); err == nil && c.barrier && n > 0 && c.items[len(c.items)-1].state == failed {
		last := int32(len(c.items) - 1)
		err = fmt.Errorf("%s: SELECT failed, so what follows it would land in the wrong database", c.place(last))
		defer func() { l.summary.Through = min(l.summary.Through, c.place(last).Number-1) }()
	}
	return cmp.Or(err, l.account(c))
}

func (l *loader) complete(c *chunk) error {
	for stuckSince, idleRounds := time.Now(), 0; len(c.batches) > 0 || len(c.pending) > 0; {
		c.busy.Wait()
		if err := l.settle(c); err != nil {
			return err
		}
		before := len(c.pending)
		if c.dropSettled(); len(c.pending) == 0 {
			break
		}
		switch {
		case l.life.Err() != nil:
			return l.life.Err()
		case len(c.pending) < before:
			stuckSince, idleRounds = time.Now(), 0
		case time.Since(stuckSince) > l.config.Timeout:
			return fmt.Errorf("%s: still turned away after %s: %q", c.place(c.pending[0]), l.config.Timeout, l.round.refusal)
		default:
			time.Sleep(proto.HopDelay(idleRounds))
			idleRounds++
		}
		l.plan(c)
		if err := l.send(c); err != nil {
			return err
		}
	}
	return nil
}

// send hands the planned batches to their links: all of them or, if a node is out of reach, none.
func (l *loader) send(c *chunk) error {
	for _, b := range c.batches {
		if err := l.connect(b.node); err != nil {
			for _, b := range c.batches {
				c.mark(b.requests, waiting)
			}
			c.batches, c.pending = nil, nil
			return err
		}
	}
	for _, b := range c.batches {
		if l.cluster {
			l.session.follow(c, b)
		}
		l.links[b.node].session.follow(c, b)
		l.links[b.node].submit(b, &c.busy)
	}
	return nil
}

func (l *loader) closeLinks() {
	for _, link := range l.links {
		link.close()
	}
}
