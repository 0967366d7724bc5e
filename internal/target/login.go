package target

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
)

func (d *Deployment) login(s *session) error {
	switch {
	case !d.target.hasLogin():
		return nil
	case d.target.Server == drivers.Redis:
		return d.loginRESP(s)
	}
	return d.loginSASL(s)
}

func (d *Deployment) loginRESP(s *session) error {
	words := []string{"AUTH", d.target.Password}
	if d.target.User != "" {
		words = []string{"AUTH", d.target.User, d.target.Password}
	}
	reply, err := s.command(words...)
	switch {
	case err != nil:
		return fmt.Errorf("authentication failed: %w", withoutAddresses(err))
	case !reply.failed():
		return nil
	case hasRemedy(reply.text): // it never read the login
		return serverSaid(reply.text)
	case strings.HasPrefix(reply.text, "WRONGPASS") || strings.Contains(reply.text, "invalid password"):
		return d.wrongPassword("WRONGPASS")
	case strings.Contains(reply.text, "without any password") || strings.Contains(reply.text, "no password is set"):
		return errors.New("authentication failed: a password was given, but the server has none set")
	}
	// A server that does not know AUTH quotes its arguments, perhaps cut short.
	said, _, _ := strings.Cut(reply.text, ", with args")
	return fmt.Errorf("authentication failed: %w", serverSaid(d.hidePassword(said)))
}

func (d *Deployment) loginSASL(s *session) error {
	if d.target.User == "" {
		return errors.New("a SASL login needs a user as well as a password, as in memcached://user:password@host")
	}
	s.send(binaryRequest(opSASLAuth, "PLAIN", "\x00"+d.target.User+"\x00"+d.target.Password))
	reply, err := s.packet()
	switch {
	case err != nil:
		return fmt.Errorf("SASL authentication failed: %s", d.hidePassword(withoutAddresses(err).Error()))
	case reply.status == 0:
		return nil
	case reply.status == statusAuthError:
		return d.wrongPassword("SASL PLAIN")
	case reply.status == statusUnknownCommand:
		return errors.New("authentication failed: a password was given, but the server has SASL turned off")
	}
	return fmt.Errorf("SASL authentication failed: %w", serverSaid(d.hidePassword(reply.value)))
}

const passwordSources = "give it in the URL, in $PIPEGAUGE_PASSWORD or with --password-file"

func (d *Deployment) wrongPassword(how string) error {
	switch {
	case d.target.User == "":
		return fmt.Errorf("authentication failed: wrong password (%s)", how)
	case d.target.Password == "":
		return fmt.Errorf("authentication failed: no password was given for user %q (%s); %s", d.target.User, how, passwordSources)
	}
	return fmt.Errorf("authentication failed: wrong password for user %q, or no such user (%s)", d.target.User, how)
}

func (d *Deployment) hidePassword(text string) string {
	if d.target.Password == "" {
		return text
	}
	return strings.ReplaceAll(text, d.target.Password, "***")
}
