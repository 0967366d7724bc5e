package testserver

import (
	"io"
	"net"
	"sync/atomic"
	"testing"
)

// Forwarder is one address in front of a server, as a service address or a tunnel is.
type Forwarder struct {
	Addr string
	to   atomic.Pointer[string]
}

// Forward starts one that leads to an address.
func Forward(t testing.TB, to string) *Forwarder {
	t.Helper()
	f := new(Forwarder)
	f.Switch(to)
	f.Addr = Serve(t, func(client net.Conn) {
		server, err := net.Dial("tcp", *f.to.Load())
		if err != nil {
			return
		}
		done := make(chan struct{})
		go func() {
			defer close(done)
			_, _ = io.Copy(client, server)
			_ = client.Close()
		}()
		_, _ = io.Copy(server, client)
		_ = server.Close()
		<-done
	})
	return f
}

// Switch sends new connections elsewhere. Those that are open stay where they are.
func (f *Forwarder) Switch(to string) { f.to.Store(&to) }
