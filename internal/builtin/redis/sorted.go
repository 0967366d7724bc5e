package redis

import (
	"bytes"
	"math"
	"sort"

	"github.com/pipegauge/pipegauge/internal/builtin/store"
)

type addOptions struct{ ifMissing, ifPresent, ifGreater, ifLess, countChanged, increment bool }

func parseAddOptions(args [][]byte) (o addOptions, pairs [][]byte) {
	for ; len(args) > 0; args = args[1:] {
		switch {
		case is(args[0], "nx"):
			o.ifMissing = true
		case is(args[0], "xx"):
			o.ifPresent = true
		case is(args[0], "gt"):
			o.ifGreater = true
		case is(args[0], "lt"):
			o.ifLess = true
		case is(args[0], "ch"):
			o.countChanged = true
		case is(args[0], "incr"):
			o.increment = true
		default:
			return o, args
		}
	}
	return o, nil
}

func (s *session) zadd(args [][]byte) error {
	o, pairs := parseAddOptions(args[1:])
	switch {
	case len(pairs) == 0 || len(pairs)%2 != 0:
		return errSyntax
	case o.ifMissing && o.ifPresent:
		return refusal("ERR XX and NX options at the same time are not compatible")
	case o.ifGreater && o.ifLess || o.ifMissing && (o.ifGreater || o.ifLess):
		return refusal("ERR GT, LT, and/or NX options at the same time are not compatible")
	case o.increment && len(pairs) > 2:
		return refusal("ERR INCR option supports a single increment-element pair")
	}
	return s.addScores(args[0], pairs, o)
}

func (s *session) zincrBy(args [][]byte) error {
	return s.addScores(args[0], args[1:], addOptions{increment: true})
}

func (s *session) addScores(key []byte, pairs [][]byte, o addOptions) error {
	scores := make([]float64, 0, 8)
	for i := 0; i < len(pairs); i += 2 {
		score, err := parseFloat(pairs[i])
		if err != nil {
			return err
		}
		scores = append(scores, score)
	}
	return s.change(key, store.Sorted, func(c *store.Collection) error {
		counted := 0
		for i, score := range scores {
			name := pairs[2*i+1]
			old := c.Element(name)
			if old != nil && o.increment {
				score += old.Score
			}
			switch {
			case !o.allow(old, score):
				continue
			case math.IsNaN(score):
				return refusal("ERR resulting score is not a number (NaN)")
			case old == nil:
				c.Add(name, nil, score)
				counted++
			case score != old.Score:
				c.Remove(old)
				c.Add(name, nil, score)
				if o.countChanged {
					counted++
				}
			}
			if o.increment {
				s.double(score)
				return nil
			}
		}
		if o.increment {
			s.null()
		} else {
			s.count(counted)
		}
		return nil
	})
}

func (o addOptions) allow(old *store.Element, score float64) bool {
	if old == nil {
		return !o.ifPresent
	}
	refused := o.ifMissing || o.ifGreater && score <= old.Score || o.ifLess && score >= old.Score
	return !refused
}

func (s *session) zscore(c *store.Collection, names [][]byte) {
	if e := c.Element(names[0]); e != nil {
		s.double(e.Score)
	} else {
		s.null()
	}
}

func zpop(from end) handler {
	return func(s *session, args [][]byte) error {
		return s.popping(args, store.Sorted, func(c *store.Collection, n int, counted bool) {
			if counted {
				s.rows(n, true)
			} else {
				s.array(2 * n)
			}
			for range n {
				e := from.take(c)
				s.row(e.Name, counted)
				s.double(e.Score)
			}
		})
	}
}

// query picks elements of a sorted set, by rank or by score.
type query struct {
	byScore, reverse, withScores, limited bool

	ranks         span
	low, high     scoreLimit
	offset, count int64
}

type scoreLimit struct {
	score    float64
	excluded bool
}

func parseScoreLimit(arg []byte) (limit scoreLimit, err error) {
	arg, limit.excluded = bytes.CutPrefix(arg, []byte("("))
	if limit.score, err = parseFloat(arg); err != nil {
		return limit, refusal("ERR min or max is not a float")
	}
	return limit, nil
}

// parse reads the two ends of a range and any options after them.
func (q query) parse(args [][]byte) (_ query, err error) {
	for i := 2; i < len(args) && err == nil; i++ {
		switch {
		case is(args[i], "withscores"):
			q.withScores = true
		case is(args[i], "byscore"):
			q.byScore = true
		case is(args[i], "rev"):
			q.reverse = true
		case is(args[i], "limit") && i+2 < len(args):
			var limit span
			limit, err = parseSpan(args[i+1], args[i+2])
			q.limited, q.offset, q.count = true, limit.first, limit.last
			i += 2
		default:
			err = errSyntax
		}
	}
	switch {
	case err != nil:
	case q.byScore:
		if q.low, err = parseScoreLimit(args[0]); err == nil {
			q.high, err = parseScoreLimit(args[1])
		}
		if q.reverse {
			q.low, q.high = q.high, q.low
		}
	case q.limited:
		err = refusal("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	default:
		q.ranks, err = parseSpan(args[0], args[1])
	}
	return q, err
}

// find returns the positions of the chosen elements, counted from the end that the query starts at.
func (q query) find(c *store.Collection) (from, to int) {
	if !q.byScore {
		return q.ranks.within(c.Len())
	}
	above := func(score float64, orEqual bool) int {
		return sort.Search(c.Len(), func(i int) bool {
			return c.Elements[i].Score > score || orEqual && c.Elements[i].Score == score
		})
	}
	from = above(q.low.score, !q.low.excluded)
	to = max(from, above(q.high.score, q.high.excluded))
	if q.reverse {
		from, to = c.Len()-to, c.Len()-from
	}
	if q.offset < 0 {
		return 0, 0
	}
	from += int(min(q.offset, int64(to-from)))
	if q.limited && q.count >= 0 {
		to = from + int(min(q.count, int64(to-from)))
	}
	return from, to
}

func (s *session) search(base query, args [][]byte) (query, *store.Collection, error) {
	q, err := base.parse(args[1:])
	if err != nil {
		return q, nil, err
	}
	c, err := s.read(args[0], store.Sorted)
	return q, c, err
}

func zrange(base query) handler {
	return func(s *session, args [][]byte) error {
		q, c, err := s.search(base, args)
		if err != nil {
			return err
		}
		from, to := q.find(c)
		s.rows(to-from, q.withScores)
		for i := from; i < to; i++ {
			e := c.Elements[i]
			if q.reverse {
				e = c.Elements[c.Len()-1-i]
			}
			if s.row(e.Name, q.withScores); q.withScores {
				s.double(e.Score)
			}
		}
		return nil
	}
}

func (s *session) zcount(args [][]byte) error {
	q, c, err := s.search(query{byScore: true}, args)
	if err == nil {
		from, to := q.find(c)
		s.count(to - from)
	}
	return err
}

func zremRange(base query) handler {
	return func(s *session, args [][]byte) error {
		q, err := base.parse(args[1:])
		if err != nil {
			return err
		}
		return s.change(args[0], store.Sorted, func(c *store.Collection) error {
			from, to := q.find(c)
			c.Cut(from, to)
			s.count(to - from)
			return nil
		})
	}
}
