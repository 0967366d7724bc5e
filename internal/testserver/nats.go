package testserver

import (
	"strconv"
	"strings"
	"testing"
)

// Broker is a real nats-server.
type Broker struct {
	*Process
	URL string
}

// NATS starts nats-server with JetStream, whose store is under Dir and so outlasts a Restart.
// The arguments are added to its command line.
func NATS(t testing.TB, args ...string) *Broker {
	t.Helper()
	return PlainNATS(t, append([]string{"--jetstream", "--store_dir", "store"}, args...)...)
}

// PlainNATS is [NATS] without JetStream.
func PlainNATS(t testing.TB, args ...string) *Broker {
	t.Helper()
	at := onTCP(t, loopback)
	args = append([]string{"--addr", at.Host, "--port", strconv.Itoa(at.Port)}, args...)
	broker := &Broker{Process: Start(t, at.Network, at.Addr, Binary(t, "nats-server"), args...), URL: at.url("nats")}
	Eventually(t, "nats-server to be ready", func() bool { return strings.Contains(broker.Log(), "Server is ready") })
	return broker
}
