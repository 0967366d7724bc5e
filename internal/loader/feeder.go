package loader

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/workload"
)

// maxTransaction bounds what a MULTI without its EXEC can make us hold.
const maxTransaction = 256 << 20

// feeder parses the input into chunks, on a goroutine of its own.
type feeder struct {
	config *Config
	dialect
	commands, bytes int // at which a chunk is full
	free            <-chan *chunk
	ready           chan<- *chunk

	chunk     *chunk
	multi     cmdfile.Place // of the open MULTI; its Number is 0 if there is none
	multiAt   int           // its index in the chunk
	database  int           // last selected in the skipped part, or -1
	databases map[int]bool
	positions []int
}

// run ends with a chunk that holds the fault in the input, if there is one, and closes ready.
func (f *feeder) run(ctx context.Context) {
	defer close(f.ready)
	f.chunk, f.database, f.databases = <-f.free, -1, map[int]bool{}
	err := f.feed(ctx)
	if ctx.Err() != nil {
		return
	}
	if f.multi.Number > 0 && err == nil {
		err = &cmdfile.Error{Place: f.multi, Err: errors.New("MULTI has no EXEC")}
	}
	if f.multi.Number > f.config.Skip {
		f.chunk.truncate(f.multiAt)
	}
	if err != nil {
		f.chunk.err = &InputError{err}
	}
	f.ready <- f.chunk
}

func (f *feeder) feed(ctx context.Context) error {
	in, closer, err := cmdfile.Open(slowReader{f.config.Input, func() { f.flush(ctx) }}, f.config.Encoding)
	if err != nil {
		return err
	}
	defer closer.Close()
	reader, err := cmdfile.NewReader(in, f.config.File)
	if err != nil {
		return err
	}
	for last, noted := int64(0), 0; ; last++ {
		command, err := reader.Next()
		if notes := reader.Notes(); len(notes) > noted {
			f.chunk.notes, noted = append(f.chunk.notes, notes[noted:]...), len(notes)
		}
		switch {
		case err == nil:
		case !errors.Is(err, io.EOF):
			return err
		case last < f.config.Skip:
			return fmt.Errorf("--skip %d passes the end: there are only %d commands", f.config.Skip, last)
		default:
			return nil
		}
		if err := f.take(ctx, command); err != nil {
			return &cmdfile.Error{Place: command.Place, Err: err}
		}
		if c := f.chunk; (len(c.items) >= f.commands || len(c.wire) >= f.bytes || c.barrier) && !f.flush(ctx) {
			return ctx.Err()
		}
	}
}

// flush passes the chunk on, unless it is empty or inside a transaction, and takes an empty one.
// It reports whether the load goes on.
func (f *feeder) flush(ctx context.Context) bool {
	if f.multi.Number == 0 && len(f.chunk.items) > 0 && ctx.Err() == nil {
		f.ready <- f.chunk // it has room for all chunks
		select {
		case f.chunk = <-f.free:
		case <-ctx.Done():
			f.chunk = new(chunk)
		}
	}
	return ctx.Err() == nil
}

// slowReader calls idle during a read that takes long, so that commands from a slow pipe do not
// wait for their chunk to fill. The read does not return while idle runs.
type slowReader struct {
	io.Reader
	idle func()
}

func (r slowReader) Read(p []byte) (int, error) {
	const maxWait = 10 * time.Millisecond
	done := make(chan struct{})
	timer := time.AfterFunc(maxWait, func() { defer close(done); r.idle() })
	n, err := r.Reader.Read(p)
	if !timer.Stop() {
		<-done
	}
	return n, err
}

func (f *feeder) take(ctx context.Context, command *cmdfile.Command) error {
	role := cmdfile.RoleOf(command.Args)
	if role != cmdfile.Plain {
		if err := f.admit(command, role); err != nil {
			return err
		}
	}
	if number := command.Place.Number; number <= f.config.Skip {
		f.follow(command, role)
		if number == f.config.Skip && f.multi.Number > 0 {
			return fmt.Errorf("--skip %d ends inside a transaction; use --skip %d", number, f.multi.Number-1)
		}
		return nil
	}
	if f.database >= 0 && !f.reselect(ctx, command.Place) {
		return ctx.Err()
	}
	if f.text {
		if err := f.admitText(command); err != nil {
			return err
		}
	}
	f.add(command, role)
	if f.multi.Number > 0 && len(f.chunk.wire)-f.chunk.start(int32(f.multiAt)) > maxTransaction {
		return fmt.Errorf("the transaction from %s is larger than %d MiB", f.multi, maxTransaction>>20)
	}
	return nil
}

// admit refuses the commands that cannot be part of a load.
func (f *feeder) admit(command *cmdfile.Command, role cmdfile.Role) error {
	switch {
	case role == cmdfile.Unordered:
		return fmt.Errorf("%s cannot be loaded: replies would no longer follow commands one for one", proto.Excerpt(command.Args[0]))
	case role == cmdfile.Multi && f.multi.Number > 0:
		return fmt.Errorf("MULTI inside the transaction from %s", f.multi)
	case role == cmdfile.Watch && f.cluster:
		return errors.New("WATCH cannot be loaded into a cluster, where a transaction may be sent again")
	case role == cmdfile.Select:
		database, err := cmdfile.Database(command.Args)
		if err == nil && f.cluster && f.multi.Number > 0 && database != f.home {
			return fmt.Errorf("SELECT %d inside a transaction would reach only one node of the cluster; put it before the MULTI", database)
		}
		f.home = database
		return err
	}
	return nil
}

// follow keeps track of the connection's state through the part that is skipped.
func (f *feeder) follow(command *cmdfile.Command, role cmdfile.Role) {
	switch role {
	case cmdfile.Multi:
		f.multi = command.Place
	case cmdfile.Exec, cmdfile.Discard:
		f.multi = cmdfile.Place{}
	case cmdfile.Select:
		f.database, _ = cmdfile.Database(command.Args) // admit has checked it
	default:
	}
}

// reselect repeats the last SELECT that was skipped.
func (f *feeder) reselect(ctx context.Context, place cmdfile.Place) bool {
	args := [][]byte{[]byte("SELECT"), []byte(strconv.Itoa(f.database))}
	f.add(&cmdfile.Command{Place: place, Args: args, Wire: resp.AppendCommand(nil, args...)}, cmdfile.Select)
	f.chunk.uncounted, f.database = true, -1
	return f.flush(ctx)
}

func (f *feeder) add(command *cmdfile.Command, role cmdfile.Role) {
	c, wire := f.chunk, command.Wire
	if len(c.items) == 0 {
		c.first, c.raw = command.Place.Number, command.Place.Line == 0
	}
	it := item{at: command.Place.Line, span: 1, state: waiting}
	if c.raw {
		it.at = command.Place.Offset
	}
	if f.multi.Number > 0 {
		it.span = 0
		c.items[f.multiAt].span++
	}
	switch role {
	case cmdfile.Multi:
		f.multi, f.multiAt = command.Place, len(c.items)
	case cmdfile.Exec, cmdfile.Discard:
		f.multi = cmdfile.Place{}
	case cmdfile.Select:
		database, _ := cmdfile.Database(command.Args) // admit has checked it
		it.flags, c.selects = selects, true
		if it.span == 1 && !f.databases[database] {
			c.barrier, f.databases[database] = true, true
		}
	case cmdfile.Quit:
		wire = f.noOp()
	case cmdfile.Watch:
		it.flags, c.setsUp = watches, true
	case cmdfile.Plain:
		if name := command.Args[0]; !f.text && (bytes.EqualFold(name, []byte("auth")) || bytes.EqualFold(name, []byte("hello"))) {
			it.flags, c.setsUp = logsIn, true
		}
	default:
	}
	if f.text {
		f.describeText(&it, command.Text)
	} else if f.cluster {
		f.describeRESP(&it, command.Args)
	}
	c.wire = append(c.wire, wire...)
	it.end, it.keyEnd = len(c.wire), int32(len(c.keys))
	c.items = append(c.items, it)
}

func (f *feeder) describeRESP(it *item, args [][]byte) {
	f.positions = workload.CommandKeys(f.positions[:0], args)
	if f.findKeys != nil && len(f.positions) == 1 && f.positions[0] == 1 { // which is also the guess for an unknown command
		if found, ok := f.findKeys(f.positions, args); ok {
			f.positions = slices.Delete(found, 0, 1)
		}
	}
	for _, at := range f.positions {
		f.chunk.addKey(args[at])
	}
	if len(f.positions) > 0 {
		return
	}
	var buffer [32]byte
	switch string(cmdfile.LowerName(buffer[:0], args)) {
	case "flushall", "flushdb", "script", "function", "config", "acl", "auth", "hello", "select", "client", "module",
		"save", "bgsave", "bgrewriteaof", "wait", "waitaof":
		it.flags |= everywhere
	}
}
