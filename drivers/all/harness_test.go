package all

import (
	"net"
	"slices"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/drivertest"
	"github.com/pipegauge/pipegauge/internal/builtin"
	"github.com/pipegauge/pipegauge/internal/testserver"
	"github.com/pipegauge/pipegauge/workload"
)

type batch = []drivers.Command

// link is a driver's connection to a server of its own.
type link struct {
	testing.TB
	driver  drivers.Driver
	options drivers.Options
	server  *testserver.Client
	real    bool

	conn     net.Conn
	codec    drivers.Codec
	in       []byte // received and not consumed
	received []byte // all that the last send read, if keep is set
	keep     bool
	errors   []string // given to OnError
}

// variants are the ways in which a driver can be used on a server, by name.
func variants(d drivers.Driver, server drivers.Server) map[string]drivers.Options {
	name := d.Info().Name
	all := map[string]drivers.Options{name: {Server: server}}
	switch name {
	case "resp-pipeline":
		all[name+"+resp3"] = drivers.Options{Server: server, RESP3: true}
	case "text-pipeline":
		all[name+"+noreply"] = drivers.Options{Server: server, NoReply: true}
	}
	return all
}

// onEveryServer runs a test for each driver on each server that it speaks to, built-in and real.
func onEveryServer(t *testing.T, test func(*link)) {
	t.Parallel()
	for _, d := range drivers.All() {
		for _, server := range d.Info().Servers {
			for name, options := range variants(d, server) {
				for _, origin := range []string{"built-in", "real"} {
					t.Run(origin+"-"+string(server)+"/"+name, func(t *testing.T) {
						t.Parallel()
						test(connect(t, d, options, origin == "real"))
					})
				}
			}
		}
	}
}

func startServer(t testing.TB, server drivers.Server, isReal bool) string {
	switch {
	case !isReal:
		own, err := builtin.Start(builtin.Options{})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { own.Close() })
		return own.Addr(server)
	case server == drivers.Redis:
		return testserver.Redis(t).Addr
	case server == drivers.Memcached:
		return testserver.Memcached(t, "-I", "3m", "-m", "256").Addr
	default:
		return testserver.Arcus(t).Addr
	}
}

func connect(t testing.TB, d drivers.Driver, options drivers.Options, isReal bool) *link {
	addr := startServer(t, options.Server, isReal)
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	l := &link{TB: t, driver: d, options: options, real: isReal, conn: conn, server: testserver.TextClient(t, addr)}
	if options.Server == drivers.Redis {
		l.server = testserver.RESPClient(t, addr)
	}
	options.OnError = func(_ *drivers.Command, text []byte) { l.errors = append(l.errors, string(text)) }
	l.codec = d.NewCodec(options)
	if options.RESP3 {
		l.expect("ok", drivertest.Own("HELLO 3"))
	}
	return l
}

func (l *link) carries(kind workload.Kind) bool { return l.driver.Support(kind, l.options).Wire != "" }

// send writes the commands in batches of the depth, all outstanding at once, and waits until all are done.
func (l *link) send(depth int, commands batch) batch {
	l.Helper()
	commands = slices.Clone(commands)
	if most := l.driver.Info().MaxDepth; most > 0 {
		depth = min(depth, most)
	}
	var out []byte
	for part := range slices.Chunk(commands, depth) {
		out = l.codec.Encode(out, part)
	}
	if err := l.conn.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		l.Fatal(err)
	}
	written := make(chan error, 1)
	go func() {
		_, err := l.conn.Write(out)
		written <- err
	}()
	l.received = nil
	for pending, buffer := commands, make([]byte, 64<<10); len(pending) > 0; {
		n, err := l.conn.Read(buffer)
		if err != nil {
			l.Fatalf("with %d commands pending, the first a %s: %v", len(pending), pending[0].Kind, err)
		}
		if l.in = append(l.in, buffer[:n]...); l.keep {
			l.received = append(l.received, buffer[:n]...)
		}
		done, used, err := l.codec.Decode(l.in, pending)
		if err != nil || len(l.in)-used > drivers.MaxUnparsed {
			l.Fatalf("%d bytes are left unparsed: %v", len(l.in)-used, err)
		}
		pending, l.in = pending[done:], append(l.in[:0], l.in[used:]...)
	}
	if err := <-written; err != nil {
		l.Fatal(err)
	}
	return commands
}

// expect sends one batch and checks the replies, as drivertest.Describe gives them.
func (l *link) expect(want string, commands ...drivers.Command) {
	l.Helper()
	if got := drivertest.Describe(l.send(len(commands), commands)); got != want {
		l.Errorf("from %s on: got %q, want %q; errors: %q", commands[0].Kind, got, want, l.errors)
	}
}

func spaceOf(kinds ...workload.Kind) workload.SpaceSpec {
	space := workload.SpaceSpec{
		Weight: 1, Keys: 20, KeyDist: workload.KeyDist{Shape: workload.Uniform}, KeyPrefix: "pipegauge:",
		ValueSize: workload.Fixed(32), KeysPerGet: 3, Elements: 8, ElementsPerRead: 3, HitRatio: -1,
	}
	for _, kind := range kinds {
		space.Mix = append(space.Mix, workload.Share{Kind: kind, Weight: 1})
	}
	return space
}

func generate(t testing.TB, verify bool, space workload.SpaceSpec) *workload.Generator {
	t.Helper()
	g, err := workload.New(workload.Spec{Seed: 1, Verify: verify, Spaces: []workload.SpaceSpec{space}})
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// draw takes up to n operations.
func draw(source workload.Source, n int) batch {
	var commands batch
	for cmd := (drivers.Command{}); len(commands) < n && source.Next(&cmd.Op); {
		commands = append(commands, cmd)
	}
	return commands
}

// do sends all of a task, which must succeed.
func (l *link) do(task workload.Task) {
	l.Helper()
	l.succeed(l.send(64, draw(task.Source(0, 1, false), int(task.Operations))))
}

func (l *link) succeed(commands batch) {
	l.Helper()
	for _, cmd := range commands {
		if !cmd.Status.Succeeded() {
			l.Fatalf("%s ended as %s; errors: %q", cmd.Kind, cmd.Status, l.errors)
		}
	}
}
