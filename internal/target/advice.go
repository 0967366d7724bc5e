package target

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"

	"github.com/pipegauge/pipegauge/internal/family"
)

// remedies are matched by text, because servers' words and each system's errors have no common type.
var remedies = []struct{ sign, advice string }{
	{"too many open files", "this process is out of file descriptors: raise the limit (ulimit -n) or lower --connections"},
	{"max number of clients", "the server is at its client limit: raise maxclients or lower --connections"},
	{"too many open connections", "the server is at its connection limit: raise its -c option or lower --connections"},
	{"assign requested address", "this machine may be out of local ports: lower --connections or widen the range of ports"},
}

// adviceFor is empty if there is no advice.
func adviceFor(text string) string {
	lower := strings.ToLower(text)
	for _, r := range remedies {
		if strings.Contains(lower, r.sign) {
			return r.advice
		}
	}
	return ""
}

// MaybeFull is the advice on a server that closes new connections without a word and serves others.
const MaybeFull = "the server takes some connections, so it may be at its limit: raise maxclients or -c, or lower --connections"

// Advise returns an error's or a server's text, followed by what to do if it shows that file
// descriptors, local ports or the server's client slots have run out.
func Advise(text string) string {
	if advice := adviceFor(text); !strings.Contains(text, advice) {
		return text + "; " + advice
	}
	return text
}

// advised is Advise for an error.
func advised(err error) error {
	if advice := adviceFor(err.Error()); !strings.Contains(err.Error(), advice) {
		return fmt.Errorf("%w; %s", err, advice)
	}
	return err
}

// HungUp reports whether the other end closed or reset a connection.
func HungUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, family.ErrHungUp) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

// atNode names the node that an error comes from, and adds any advice.
func atNode(address string, err error) error { return advised(fmt.Errorf("%s: %w", address, err)) }
