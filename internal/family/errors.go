package family

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
)

const passwordSources = "give it in the URL, in $PIPEGAUGE_PASSWORD or with --password-file"

// Errors of a connection, worded for a caller that names the address.
var (
	ErrHungUp      = errors.New("the server closed the connection")
	ErrNoAnswer    = errors.New("no answer within the timeout")
	ErrLoginNeeded = errors.New("authentication required: the server wants a password, and none was given; " + passwordSources)
)

// WithoutAddresses rewords a network error for a caller that names the address itself.
func WithoutAddresses(err error) error {
	var op *net.OpError
	var call *os.SyscallError
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return ErrHungUp
	case TimedOut(err):
		return ErrNoAnswer
	case errors.As(err, &call):
		return call.Err
	case errors.As(err, &op) && op.Op == "dial":
		return op.Err
	}
	return err
}

// TimedOut reports whether a deadline passed.
func TimedOut(err error) bool {
	var e net.Error
	return errors.Is(err, ErrNoAnswer) || errors.As(err, &e) && e.Timeout()
}

// Quote shows the start of a server's text.
func Quote(text string) string {
	const most = 160
	if len(text) > most {
		text = text[:most] + "..."
	}
	return strconv.Quote(text)
}

// ServerSaid makes an error of a server's refusal.
func ServerSaid(text string) error { return fmt.Errorf("the server said %s", Quote(text)) }

// HasLogin reports whether a user or a password was given.
func (b *Base) HasLogin() bool { return b.User != "" || b.Password != "" }

// CurrentPassword is the one to log in with now.
func (b *Base) CurrentPassword() string {
	if b.Reread != nil {
		return b.Reread()
	}
	return b.Password
}

// WrongPassword is the error for a login that the server turned down. How names the reply or mechanism.
func (b *Base) WrongPassword(how string) error {
	switch {
	case b.User == "":
		return fmt.Errorf("authentication failed: wrong password (%s)", how)
	case b.Password == "":
		return fmt.Errorf("authentication failed: no password was given for user %q (%s); %s", b.User, how, passwordSources)
	}
	return fmt.Errorf("authentication failed: wrong password for user %q, or no such user (%s)", b.User, how)
}

// HidePassword is for a text in which a server may have repeated it.
func (b *Base) HidePassword(text string) string {
	if b.Password == "" {
		return text
	}
	return strings.NewReplacer(b.CurrentPassword(), "***", b.Password, "***").Replace(text)
}
