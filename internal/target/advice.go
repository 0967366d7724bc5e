package target

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"unicode"
)

type remedy struct{ sign, advice string }

// remedies are matched by text, because servers' words and each system's errors have no common type.
var remedies = []remedy{
	{"too many open files", "this process is out of file descriptors: raise the limit (ulimit -n) or lower --connections"},
	{"max number of clients", "the server is at its client limit: raise maxclients or lower --connections"},
	{"too many open connections", "the server is at its connection limit: raise its -c option or lower --connections"},
	{"assign requested address", "this machine may be out of local ports: lower --connections or widen the range of ports"},
}

// adviceFor is empty if there is no advice, or if the text has it already.
func adviceFor(text string) string {
	lower := strings.ToLower(text)
	for _, r := range remedies {
		if strings.Contains(lower, r.sign) && !strings.Contains(text, r.advice) {
			return r.advice
		}
	}
	return ""
}

func hasRemedy(text string) bool {
	return slices.ContainsFunc(remedies, func(r remedy) bool { return strings.Contains(strings.ToLower(text), r.sign) })
}

// MaybeFull is the advice on a server that closes new connections without a word and serves others.
const MaybeFull = "the server takes some connections, so it may be at its limit: raise maxclients or -c, or lower --connections"

// Advise returns an error's or a server's text, followed by what to do if it shows that file
// descriptors, local ports or the server's client slots have run out.
func Advise(text string) string {
	if advice := adviceFor(text); advice != "" {
		return text + "; " + advice
	}
	return text
}

// advised is Advise for an error.
func advised(err error) error {
	if err == nil {
		return nil
	}
	if advice := adviceFor(err.Error()); advice != "" {
		return fmt.Errorf("%w; %s", err, advice)
	}
	return err
}

// printable makes a server's text safe to show.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, text)
}

// quote shows the start of a server's text.
func quote(text string) string {
	const most = 160
	if len(text) > most {
		text = text[:most] + "..."
	}
	return strconv.Quote(text)
}

func serverSaid(text string) error { return fmt.Errorf("the server said %s", quote(text)) }

// withoutAddresses rewords a network error for a caller that names the address itself.
func withoutAddresses(err error) error {
	var op *net.OpError
	var call *os.SyscallError
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return errHungUp
	case timedOut(err):
		return errNoAnswer
	case errors.As(err, &call):
		return call.Err
	case errors.As(err, &op) && op.Op == "dial":
		return op.Err
	}
	return err
}

var (
	errHungUp   = errors.New("the server closed the connection")
	errNoAnswer = errors.New("no answer within the timeout")
)

// HungUp reports whether the other end closed or reset a connection.
func HungUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, errHungUp) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

func timedOut(err error) bool {
	var e net.Error
	return errors.Is(err, errNoAnswer) || errors.As(err, &e) && e.Timeout()
}

// atNode names the node that an error comes from, and adds any advice.
func atNode(address string, err error) error { return advised(fmt.Errorf("%s: %w", address, err)) }
