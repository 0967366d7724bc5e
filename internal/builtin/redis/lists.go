package redis

import "github.com/pipegauge/pipegauge/internal/builtin/store"

// end is the low or the high end of a list or sorted set.
type end bool

const head, tail end = false, true

// take removes and returns the element at this end.
func (e end) take(c *store.Collection) *store.Element {
	at := 0
	if e == tail {
		at = c.Len() - 1
	}
	taken := c.Elements[at]
	c.Cut(at, at+1)
	return taken
}

func push(at end) handler {
	return func(s *session, args [][]byte) error {
		return s.change(args[0], store.List, func(c *store.Collection) error {
			for _, value := range args[1:] {
				if at == head {
					c.Insert(0, value)
				} else {
					c.Insert(c.Len(), value)
				}
			}
			s.count(c.Len())
			return nil
		})
	}
}

// popping runs a command of the form KEY [COUNT], giving reply the number of elements to take.
func (s *session) popping(args [][]byte, kind store.Kind, reply func(c *store.Collection, n int, counted bool)) (err error) {
	n, counted := int64(1), len(args) > 1
	if len(args) > 2 {
		return errSyntax
	}
	if counted {
		if n, err = parseInt(args[1]); err != nil || n < 0 {
			return refusal("ERR value is out of range, must be positive")
		}
	}
	return s.change(args[0], kind, func(c *store.Collection) error {
		reply(c, int(min(n, int64(c.Len()))), counted)
		return nil
	})
}

func pop(from end) handler {
	return func(s *session, args [][]byte) error {
		return s.popping(args, store.List, func(c *store.Collection, n int, counted bool) {
			switch {
			case counted && c.Len() == 0:
				s.nullArray()
			case counted:
				s.array(n)
			case n == 0:
				s.null()
			}
			for range n {
				s.bulk(from.take(c).Value)
			}
		})
	}
}

func (s *session) lindex(args [][]byte) error {
	c, err := s.read(args[0], store.List)
	if err != nil {
		return err
	}
	at, err := parseInt(args[1])
	if err != nil && c != nil {
		return err
	}
	if from, to := (span{at, at}).within(c.Len()); from < to {
		s.bulk(c.Elements[from].Value)
	} else {
		s.null()
	}
	return nil
}

func (s *session) lrange(args [][]byte) error {
	wanted, err := parseSpan(args[1], args[2])
	if err != nil {
		return err
	}
	c, err := s.read(args[0], store.List)
	if err != nil {
		return err
	}
	from, to := wanted.within(c.Len())
	s.array(to - from)
	for i := from; i < to; i++ {
		s.bulk(c.Elements[i].Value)
	}
	return nil
}

func (s *session) ltrim(args [][]byte) error {
	kept, err := parseSpan(args[1], args[2])
	if err != nil {
		return err
	}
	return s.change(args[0], store.List, func(c *store.Collection) error {
		from, to := kept.within(c.Len())
		c.Cut(to, c.Len())
		c.Cut(0, from)
		s.ok()
		return nil
	})
}
