package redis

import (
	"strconv"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

// Sets and hashes, and the commands that all collections have in common.

// reading is the handler of a command that only reads one collection, which is nil if it is missing.
func reading(kind store.Kind, reply func(s *session, c *store.Collection, args [][]byte)) handler {
	return func(s *session, args [][]byte) error {
		c, err := s.read(args[0], kind)
		if err == nil {
			reply(s, c, args[1:])
		}
		return err
	}
}

func (s *session) length(c *store.Collection, _ [][]byte) { s.count(c.Len()) }

func (s *session) contains(c *store.Collection, names [][]byte) { s.truth(c.Element(names[0]) != nil) }

func remove(kind store.Kind) handler {
	return func(s *session, args [][]byte) error {
		return s.change(args[0], kind, func(c *store.Collection) error {
			before := c.Len()
			for _, name := range args[1:] {
				if e := c.Element(name); e != nil {
					c.Remove(e)
				}
			}
			s.count(before - c.Len())
			return nil
		})
	}
}

// random is SRANDMEMBER and HRANDFIELD. A negative count allows repeats.
func random(kind store.Kind) handler {
	return func(s *session, args [][]byte) (err error) {
		n, counted, paired := int64(1), len(args) > 1, len(args) > 2
		if len(args) > 3 || paired && (kind != store.Map || !is(args[2], "withvalues")) {
			return errSyntax
		}
		if counted {
			if n, err = parseInt(args[1]); err != nil || n < -maxArgs {
				return errNotInteger
			}
		}
		c, err := s.read(args[0], kind)
		if err != nil {
			return err
		}
		s.sample = c.Sample(s.sample[:0], int(min(n, int64(c.Len()))))
		for range -n {
			s.sample = c.Sample(s.sample, 1)
		}
		if counted {
			s.rows(len(s.sample), paired)
		} else if len(s.sample) == 0 {
			s.null()
		}
		for _, e := range s.sample {
			if s.row(e.Name, paired); paired {
				s.bulk(e.Value)
			}
		}
		return nil
	}
}

func (s *session) sadd(args [][]byte) error {
	return s.change(args[0], store.Set, func(c *store.Collection) error {
		before := c.Len()
		for _, name := range args[1:] {
			if c.Element(name) == nil {
				c.Add(name, nil, 0)
			}
		}
		s.count(c.Len() - before)
		return nil
	})
}

func (s *session) smembers(c *store.Collection, _ [][]byte) {
	s.set(c.Len())
	for i := range c.Len() {
		s.text(c.Elements[i].Name)
	}
}

func (s *session) spop(args [][]byte) error {
	return s.popping(args, store.Set, func(c *store.Collection, n int, counted bool) {
		if counted {
			s.set(n)
		} else if n == 0 {
			s.null()
		}
		s.sample = c.Sample(s.sample[:0], n)
		for _, e := range s.sample {
			s.text(e.Name)
			c.Remove(e)
		}
	})
}

func putField(c *store.Collection, name, value []byte) {
	if e := c.Element(name); e != nil {
		c.Update(e, value)
	} else {
		c.Add(name, value, 0)
	}
}

// hset is HSET and HMSET.
func (s *session) hset(args [][]byte) error {
	if len(args)%2 == 0 {
		return errArity(s.current.name)
	}
	return s.change(args[0], store.Map, func(c *store.Collection) error {
		before := c.Len()
		for i := 1; i < len(args); i += 2 {
			putField(c, args[i], args[i+1])
		}
		if s.current.name == "hmset" {
			s.ok()
		} else {
			s.count(c.Len() - before)
		}
		return nil
	})
}

func (s *session) hsetNX(args [][]byte) error {
	return s.change(args[0], store.Map, func(c *store.Collection) error {
		missing := c.Element(args[1]) == nil
		if missing {
			c.Add(args[1], args[2], 0)
		}
		s.truth(missing)
		return nil
	})
}

func (s *session) hincrBy(args [][]byte) error {
	delta, err := parseInt(args[2])
	if err != nil {
		return err
	}
	return s.change(args[0], store.Map, func(c *store.Collection) (err error) {
		var n int64
		if e := c.Element(args[1]); e != nil {
			if n, err = parseInt(e.Value); err != nil {
				return refusal("ERR hash value is not an integer")
			}
		}
		if n, err = sum(n, delta); err == nil {
			putField(c, args[1], strconv.AppendInt(nil, n, 10))
			s.integer(n)
		}
		return err
	})
}

// hget is HGET and HMGET.
func (s *session) hget(c *store.Collection, names [][]byte) {
	if s.current.name == "hmget" {
		s.array(len(names))
	}
	for _, name := range names {
		if e := c.Element(name); e != nil {
			s.bulk(e.Value)
		} else {
			s.null()
		}
	}
}

func (s *session) hgetAll(c *store.Collection, _ [][]byte) {
	s.dictionary(c.Len())
	for i := range c.Len() {
		s.text(c.Elements[i].Name)
		s.bulk(c.Elements[i].Value)
	}
}
