package known

import (
	"context"
	"errors"
	"fmt"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
)

// registered is the client of a server from [drivers.RegisterServer]. It has no stats, and cannot look at keys.
type registered struct {
	*family.Base
	info drivers.ServerInfo
}

func (r registered) Login(c *family.Conn) (err error) {
	switch {
	case r.info.Handshake != nil:
		c.Version, err = r.info.Handshake(c, r.User, r.CurrentPassword())
	case r.HasLogin():
		err = fmt.Errorf("%s:// takes no user or password", r.info.Server)
	}
	if err = family.WithoutAddresses(err); err != nil && !errors.Is(err, family.ErrHungUp) {
		return errors.New("handshake: " + human.Printable(r.HidePassword(err.Error())))
	}
	return err
}

func (r registered) Prepare(c *family.Conn, _ drivers.Protocol) error { return r.Login(c) }

func (r registered) Ping(c *family.Conn) error {
	if r.info.Ping == nil {
		return errors.ErrUnsupported
	}
	return r.info.Ping(c)
}

func (registered) Stats(*family.Conn) (family.Stats, error)  { return nil, nil }
func (registered) Counters(family.Stats) family.Counters     { return family.Counters{} }
func (registered) Stock(*family.Conn) (*family.Stock, error) { return nil, nil }

func (registered) List(context.Context, *family.Conn, string, func([]string) error) error {
	return family.ErrCannotList
}

func (r registered) Peeker() family.Peeker                              { return r }
func (registered) Expiring(context.Context, []string) ([]string, error) { return nil, nil }
func (registered) Close()                                               {}

func (r registered) Peek(context.Context, []string) ([]family.Item, error) {
	return nil, fmt.Errorf("pipegauge cannot look at the keys of %s servers", r.info.Server)
}
