package replay

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"time"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/textfile"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	twitterColumns = "timestamp, key, key size, value size, client, operation, TTL"
	largestValue   = 512 << 20
	maxHeadings    = 4
)

var twitterLine = regexp.MustCompile(`^\s*"?\d+(\.\d+)?"?\s*[,;\t](.*[,;\t]){4}`)

// twitter reads the format of github.com/twitter/cache-trace.
type twitter struct {
	in        *textfile.Scanner
	changes   *changes
	delimiter byte // 0 until the first request
	headings  int
	key       []byte
	header    *twitterHeader // nil if the columns are the usual seven
}

func (t *twitter) next(rec *record) error {
	for {
		whole, err := t.in.NonBlank()
		if err != nil {
			return atLine(t.in, err)
		}
		line := bytes.TrimSpace(whole)
		isRequest := line[0]-'0' < 10 || len(line) > 1 && line[0] == '"' && line[1]-'0' < 10
		switch {
		case len(bytes.Trim(line, ",;\t\"")) == 0: // a spreadsheet's empty row
		case t.header != nil && bytes.Equal(line, t.header.line): // joined files repeat it
			t.changes.skip(notCommands, 1)
		case t.delimiter == 0 && !isRequest && isTwitterHeader(whole):
			t.changes.skip(notCommands, 1)
			if err := t.follow(whole); err != nil {
				return atLine(t.in, err)
			}
		case t.header != nil:
			return atLine(t.in, t.parseNamed(whole, rec))
		case isRequest, t.delimiter == 0 && namesOperation(line):
			return atLine(t.in, t.parse(line, rec))
		case t.delimiter == 0 && t.headings < maxHeadings:
			t.headings++
			t.changes.skip(notCommands, 1)
		default:
			return atLine(t.in, fmt.Errorf("%s does not begin with a timestamp in seconds", proto.Excerpt(line)))
		}
	}
}

// parse counts fields from both ends, since a key may hold the delimiter.
func (t *twitter) parse(line []byte, rec *record) error {
	if at := bytes.IndexAny(line, ",;\t"); t.delimiter == 0 && at >= 0 {
		t.delimiter = line[at]
	}
	stamp, rest, _ := bytes.Cut(line, []byte{t.delimiter})
	for len(rest) > 0 && rest[len(rest)-1] == t.delimiter {
		rest = rest[:len(rest)-1]
	}
	var tail [5][]byte
	for i := len(tail) - 1; i >= 0; i-- {
		at := bytes.LastIndexByte(rest, t.delimiter)
		if at < 0 {
			return fmt.Errorf("%s has fewer than the 7 fields of Twitter's format: %s", proto.Excerpt(line), twitterColumns)
		}
		tail[i], rest = bare(rest[at+1:]), rest[:at]
	}
	if err := t.checkWidth(rest, tail[0]); err != nil {
		return err
	}
	return t.request(stamp, rest, tail, rec)
}

// request takes the timestamp and the key as they are written, and the five fields after them bare.
func (t *twitter) request(stamp, quotedKey []byte, tail [5][]byte, rec *record) error {
	at, timed := parseSeconds(bare(stamp))
	if !timed {
		seconds, whole := cmdfile.ParseCell(bare(stamp))
		at, timed = time.Duration(seconds)*time.Second, whole && seconds <= math.MaxUint32
	}
	_, keySized := cmdfile.ParseCell(tail[0])
	size, sized := cmdfile.ParseCell(tail[1])
	kind, known := operation(tail[3])
	ttl, lasting := cmdfile.ParseCell(tail[4])
	key := t.unquote(quotedKey)
	switch {
	case !timed:
		return fmt.Errorf("the timestamp %s is not a number of seconds", proto.Excerpt(stamp))
	case !known:
		return fmt.Errorf("unknown operation %s: the fields are %s", proto.Excerpt(tail[3]), twitterColumns)
	case len(key) == 0:
		return errors.New("the key is empty")
	case !keySized:
		return fmt.Errorf("the key size %s is not a number", proto.Excerpt(tail[0]))
	case !sized || size > largestValue:
		return fmt.Errorf("the value size %s is not a number up to %d", proto.Excerpt(tail[1]), largestValue)
	case !lasting || ttl > math.MaxInt32:
		return fmt.Errorf("the TTL %s is not a number of seconds up to %d", proto.Excerpt(tail[4]), math.MaxInt32)
	}
	if kind == workload.CAS {
		t.changes.change("cas went as replace, since no tokens were recorded")
		kind = workload.Replace
	}
	*rec = record{at: at, kind: kind, keys: append(rec.keys[:0], key), size: uint32(size), ttl: uint32(ttl),
		found: kind.Reads() && size > 0, database: unselected}
	return nil
}

func bare(field []byte) []byte {
	if field = bytes.TrimSpace(field); len(field) > 1 && field[0] == '"' && field[len(field)-1] == '"' {
		return field[1 : len(field)-1]
	}
	return field
}

func (t *twitter) unquote(field []byte) []byte {
	t.key = t.key[:0]
	inner := bare(field)
	if len(inner) == len(bytes.TrimSpace(field)) {
		return inner
	}
	for len(inner) > 0 {
		part, after, doubled := bytes.Cut(inner, []byte(`""`))
		if t.key, inner = append(t.key, part...), after; doubled {
			t.key = append(t.key, '"')
		}
	}
	return t.key
}

// namesOperation tells a request with a bad timestamp from a heading.
func namesOperation(line []byte) bool {
	for field := range bytes.FieldsFuncSeq(line, func(c rune) bool { return c == ',' || c == ';' || c == '\t' }) {
		if _, known := operation(bare(field)); known {
			return true
		}
	}
	return false
}

func operation(name []byte) (workload.Kind, bool) {
	for _, kind := range [...]workload.Kind{workload.Get, workload.Set, workload.Gets, workload.Add, workload.CAS, workload.Delete,
		workload.Incr, workload.Decr, workload.Replace, workload.Append, workload.Prepend} {
		if text := kind.String(); len(text) == len(name) && bytes.EqualFold(name, []byte(text)) {
			return kind, true
		}
	}
	return 0, false
}

// spread spaces the requests of each whole second evenly over it. A second pass runs one second ahead
// and counts them, so that no second's worth of requests has to be held.
func (f *file) spread(p *parser) error {
	lookahead, err := f.parser(nil, false)
	if err != nil {
		return err
	}
	var (
		ahead        record
		second       time.Duration
		count, index int
	)
	next, closeFirst, more := p.next, p.close, lookahead.next(&ahead) == nil
	p.close = func() { closeFirst(); lookahead.close() }
	p.next = func(rec *record) error {
		if err := next(rec); err != nil {
			return err
		}
		if index == count {
			// A request that is out of order goes with the second in which it appears.
			for second, count, index = ahead.at, 0, 0; more && ahead.at <= second; count++ {
				more = lookahead.next(&ahead) == nil
			}
		}
		length := time.Second
		if more {
			length = min(length, ahead.at-second) // less, if the timestamps have fractions
		}
		rec.at = second + length*time.Duration(index)/time.Duration(max(count, 1))
		index++
		return nil
	}
	return nil
}
