package memcached

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/xdg-go/scram"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
)

// How a server that takes a login in text answers "sasl mech".
const (
	listsMechanisms = "SASL_MECH "                   // ARCUS after 1.15.0
	unauthenticated = "CLIENT_ERROR unauthenticated" // memcached -Y, as it answers all else
)

var (
	errSASLIsBinary = errors.New("this server takes a SASL login only in the binary protocol; use --driver binary-quiet")
	errLoginOff     = errors.New("authentication failed: a password was given, but the server has SASL turned off")
	errRefused      = errors.New("the login was refused")
)

func admits(line string, login bool) error {
	if strings.HasPrefix(line, unauthenticated) && !login {
		return family.ErrLoginNeeded
	}
	return nil
}

func askMechanisms(c *family.Conn) (string, error) {
	c.Send("sasl mech\r\n")
	line, err := c.In.Line()
	return string(line), family.WithoutAddresses(err)
}

func logsInAsText(c *family.Conn) (bool, error) {
	line, err := askMechanisms(c)
	return strings.HasPrefix(line, listsMechanisms) || strings.HasPrefix(line, unauthenticated), err
}

// CheckLogin is for ARCUS, under either scheme.
func (m Client) CheckLogin(c *family.Conn, stats family.Stats) error {
	if m.HasLogin() || stats["cmd_lop_insert"] == "" {
		return nil
	}
	settings, err := m.Group(c, "settings")
	if settings["auth_required_sasl"] == "yes" {
		return family.ErrLoginNeeded
	}
	return err
}

// Login is in the protocol that the probe chose.
func (m Client) Login(c *family.Conn) error { return m.Prepare(c, m.Found.Protocol) }

// Prepare logs in.
func (m Client) Prepare(c *family.Conn, p drivers.Protocol) error {
	switch {
	case !m.HasLogin(), !slices.Contains([]drivers.Protocol{"", drivers.Text, drivers.Meta, drivers.Binary}, p):
		return nil
	case m.User == "":
		return errors.New("the login needs a user as well as a password, as in memcached://user:password@host")
	case p == drivers.Binary:
		return m.binaryLogin(c)
	case m.binary():
		return errSASLIsBinary
	}
	return m.textLogin(c)
}

func (m Client) textLogin(c *family.Conn) error {
	line, err := askMechanisms(c)
	switch {
	case err != nil:
		return err
	case strings.HasPrefix(line, listsMechanisms):
		return m.sasl(line[len(listsMechanisms):], func(mechanism, data string, first bool) (string, bool, error) {
			if !first {
				return textStep(c, "sasl auth", data)
			}
			return textStep(c, "sasl auth "+mechanism, data)
		})
	case !strings.HasPrefix(line, unauthenticated):
		return errLoginOff
	}
	// This login is a set. A server that had not asked for it would store the password for anybody to read.
	token := m.User + " " + m.CurrentPassword()
	c.Send(fmt.Sprintf("set login 0 0 %d\r\n%s\r\n", len(token), token))
	switch reply, err := c.In.Line(); {
	case err != nil:
		return fmt.Errorf("authentication failed: %s", m.HidePassword(family.WithoutAddresses(err).Error()))
	case string(reply) != "STORED":
		return m.WrongPassword("memcached's text login")
	}
	return nil
}

func textStep(c *family.Conn, command, data string) (challenge string, done bool, err error) {
	c.Send(fmt.Sprintf("%s %d\r\n%s\r\n", command, len(data), data))
	line, err := c.In.Line()
	switch word, _, _ := strings.Cut(string(line), " "); {
	case err != nil:
	case word == "SASL_OK":
		done = true
	case word == "SASL_CONTINUE":
		var size int
		if size, err = mctext.Length(line, 1); err == nil {
			challenge, err = c.In.Block(size)
		}
	case word == "AUTH_ERROR":
		err = errRefused
	default:
		err = family.ServerSaid(string(line))
	}
	return challenge, done, err
}

func (m Client) binaryLogin(c *family.Conn) error {
	c.Send(mcbin.Request(mcbin.SASLList, "", ""))
	offered, err := mcbin.Read(c.In)
	if err != nil {
		return fmt.Errorf("SASL authentication failed: %w", family.WithoutAddresses(err))
	}
	if offered.Status != mcbin.Success { // a proxy may take a login and have no list
		offered.Value = "PLAIN"
	}
	return m.sasl(offered.Value, func(mechanism, data string, first bool) (string, bool, error) {
		opcode := byte(mcbin.SASLStep)
		if first {
			opcode = mcbin.SASLAuth
		}
		c.Send(mcbin.Request(opcode, mechanism, data))
		reply, err := mcbin.Read(c.In)
		switch {
		case err != nil, reply.Status == mcbin.Success, reply.Status == mcbin.AuthContinue:
		case reply.Status == mcbin.AuthError:
			err = errRefused
		case reply.Status == mcbin.UnknownCommand:
			err = errLoginOff
		default:
			err = family.ServerSaid(m.HidePassword(reply.Value))
		}
		return reply.Value, reply.Status == mcbin.Success, err
	})
}

// saslStep sends one message of a login, and returns the server's.
type saslStep func(mechanism, data string, first bool) (challenge string, done bool, err error)

// mechanisms are in order of preference. PLAIN leads since a server may offer SCRAM for passwords that it can only compare.
var mechanisms = []struct {
	name string
	hash scram.HashGeneratorFcn
}{{"PLAIN", nil}, {"SCRAM-SHA-256", scram.SHA256}, {"SCRAM-SHA-512", scram.SHA512}, {"SCRAM-SHA-1", scram.SHA1}}

func (m Client) sasl(offered string, step saslStep) (err error) {
	var spoken []string
	for _, mechanism := range mechanisms {
		switch spoken = append(spoken, mechanism.name); {
		case !slices.Contains(strings.Fields(strings.ToUpper(offered)), mechanism.name):
			continue
		case mechanism.hash == nil:
			err = m.plain(step)
		default:
			err = m.scram(mechanism.name, mechanism.hash, step)
		}
		switch {
		case errors.Is(err, errRefused):
			return m.WrongPassword("SASL " + mechanism.name)
		case err == nil, errors.Is(err, errLoginOff):
			return err
		}
		return fmt.Errorf("SASL authentication failed: %s", m.HidePassword(family.WithoutAddresses(err).Error()))
	}
	return fmt.Errorf("authentication failed: the server offers the SASL mechanisms %s, and pipegauge has %s",
		family.Quote(offered), strings.Join(spoken, ", "))
}

func (m Client) plain(step saslStep) error {
	_, done, err := step("PLAIN", "\x00"+m.User+"\x00"+m.CurrentPassword(), true)
	if err == nil && !done {
		return errRefused
	}
	return err
}

// tooManyRounds matches a challenge that asks for a million rounds of hashing or more, which no timeout could interrupt.
var tooManyRounds = regexp.MustCompile(`,i=\+?\d{7}`)

func (m Client) scram(mechanism string, hash scram.HashGeneratorFcn, step saslStep) error {
	client, err := hash.NewClient(m.User, m.CurrentPassword(), "")
	if err != nil { // the library's error quotes the password
		return errors.New("the user or password has a character that SCRAM forbids")
	}
	conversation := client.NewConversation()
	var challenge, message string
	for first, done := true, false; !conversation.Done(); first = false {
		if tooManyRounds.MatchString(challenge) {
			return errors.New("the server asks for a million rounds of hashing or more")
		}
		message, err = conversation.Step(challenge)
		if err != nil || done && !conversation.Valid() {
			return errors.New("the server did not prove that it knows the password")
		}
		if done {
			break
		}
		// Cyrus SASL sends its proof as one more challenge, and waits for an empty answer.
		if challenge, done, err = step(mechanism, message, first); err != nil {
			return err
		}
		if conversation.Done() && !done {
			return errRefused
		}
	}
	return nil
}
