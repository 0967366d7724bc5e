package testserver

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Fake is a server inside the test process whose timing is known.
//
// Those that answer speak RESP2. Every read finds the value "1" and every write succeeds. The commands
// of a probe or handshake (PING, INFO, HELLO and the like) take no time and are not counted.
type Fake struct {
	Addr string
	URL  string

	received atomic.Int64
}

// Received returns how many commands have arrived.
func (f *Fake) Received() int64 { return f.received.Load() }

// Paced starts a server that takes gap over each command of a connection, one after another.
// The replies to a batch leave gap, 2×gap, … after it arrived.
func Paced(t testing.TB, gap time.Duration) *Fake {
	t.Helper()
	return startFake(t, func() schedule { return (&queue{service: gap}).admit })
}

// Limited starts a server that does perSecond commands a second over all its connections, in order of arrival.
func Limited(t testing.TB, perSecond int) *Fake {
	t.Helper()
	shared := &queue{service: time.Second / time.Duration(perSecond)}
	return startFake(t, func() schedule { return shared.admit })
}

// Delayed starts a server of unlimited capacity that answers each command delay after it arrived.
func Delayed(t testing.TB, delay time.Duration) *Fake {
	t.Helper()
	after := func(arrival time.Time) time.Time { return arrival.Add(delay) }
	return startFake(t, func() schedule { return after })
}

// Stalled starts a server that answers a probe or handshake, and then nothing from the first real command on.
func Stalled(t testing.TB) *Fake {
	t.Helper()
	return Delayed(t, 24*time.Hour)
}

// Silent starts a server that reads everything, in any protocol, and never sends a byte.
func Silent(t testing.TB) *Fake {
	t.Helper()
	addr := Serve(t, func(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) })
	return &Fake{Addr: addr, URL: "redis://" + addr}
}

// Serve listens on loopback, runs handle for each connection, and returns the address.
// A connection is closed when handle returns or the test ends.
func Serve(t testing.TB, handle func(net.Conn)) string {
	t.Helper()
	listener, err := net.Listen("tcp", loopback+":0")
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(t.Context(), func() { _ = conn.Close() })()
				handle(conn)
			})
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return listener.Addr().String()
}

// schedule says when the reply to a command is due.
type schedule func(arrival time.Time) time.Time

// queue is a single server with a fixed service time. It keeps its own clock, so a sleep that
// overruns makes one reply late but takes nothing from the capacity.
type queue struct {
	service time.Duration
	mu      sync.Mutex
	free    time.Time
}

func (q *queue) admit(arrival time.Time) time.Time {
	q.mu.Lock()
	defer q.mu.Unlock()
	if arrival.After(q.free) {
		q.free = arrival
	}
	q.free = q.free.Add(q.service)
	return q.free
}

type dueReply struct {
	at   time.Time
	text string
}

func startFake(t testing.TB, newSchedule func() schedule) *Fake {
	t.Helper()
	f := &Fake{}
	f.Addr = Serve(t, func(conn net.Conn) {
		ctx, hangUp := context.WithCancel(t.Context())
		replies := make(chan dueReply, 1<<14)
		var writer sync.WaitGroup
		writer.Go(func() { writeWhenDue(ctx, conn, replies) })
		f.read(ctx, conn, newSchedule(), replies)
		hangUp()
		writer.Wait()
	})
	f.URL = "redis://" + f.Addr
	return f
}

func (f *Fake) read(ctx context.Context, conn net.Conn, due schedule, replies chan<- dueReply) {
	in := bufio.NewReader(conn)
	for {
		request, err := ReadRESP(in)
		args, _ := request.([]any)
		if err != nil || len(args) == 0 {
			return
		}
		name := strings.ToUpper(fmt.Sprint(args[0]))
		reply := dueReply{text: handshakeReplies[name]}
		if reply.text == "" {
			f.received.Add(1)
			reply = dueReply{due(time.Now()), cannedReply(name, len(args)-1)}
		}
		select {
		case replies <- reply:
		case <-ctx.Done():
			return
		}
	}
}

func writeWhenDue(ctx context.Context, conn net.Conn, replies <-chan dueReply) {
	out := bufio.NewWriter(conn) // its errors are left for the reader to find
	for {
		select {
		case <-ctx.Done():
			return
		case reply := <-replies:
			if reply.at.After(time.Now()) {
				_ = out.Flush()
				select {
				case <-ctx.Done():
					return
				case <-time.After(time.Until(reply.at)):
				}
			}
			_, _ = out.WriteString(reply.text)
			if len(replies) == 0 {
				_ = out.Flush()
			}
		}
	}
}

const unknownCommand = "-ERR unknown command\r\n"

var handshakeReplies = map[string]string{
	"PING": "+PONG\r\n", "AUTH": "+OK\r\n", "SELECT": "+OK\r\n", "CLIENT": "+OK\r\n",
	"INFO":  "$21\r\nredis_version:7.0.0\r\n\r\n",
	"HELLO": unknownCommand, "CLUSTER": unknownCommand, "COMMAND": unknownCommand, "CONFIG": unknownCommand,
}

func cannedReply(name string, args int) string {
	const value = "$1\r\n1\r\n"
	switch name {
	case "GET":
		return value
	case "MGET":
		return fmt.Sprintf("*%d\r\n%s", args, strings.Repeat(value, args))
	case "SET":
		return "+OK\r\n"
	default:
		return ":1\r\n"
	}
}
