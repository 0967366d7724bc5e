package cmdfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

// table reads CSV and TSV. Unlike encoding/csv it takes CR as a line end, leaves a CR inside a value
// alone, and allocates nothing.
type table struct {
	delimiter byte
	ending    string // of the file's lines; inside a value it stands for LF
	spaced    bool   // a space follows each delimiter, as in the header "key, value"
	columns   columns
	header    [][]byte

	line   int64 // where the last row began
	text   []byte
	ends   []int
	fields [][]byte
}

// columns says where the fields of a row are. Without a TTL column, ttl is -1.
type columns struct{ key, value, ttl, count int }

// next returns the fields of the next row that has any content.
func (t *table) next(in *textfile.Scanner) ([][]byte, error) {
	for {
		t.line = 0
		line, err := in.NonBlank()
		if err != nil {
			return nil, err
		}
		t.line, t.text, t.ends = in.LineNumber(), t.text[:0], t.ends[:0]
		for more := true; more; {
			if line, more, err = t.field(in, line); err != nil {
				return nil, err
			}
			if t.ends = append(t.ends, len(t.text)); t.spaced {
				line = bytes.TrimPrefix(line, []byte(" "))
			}
		}
		if len(bytes.TrimSpace(t.text)) == 0 {
			continue
		}
		t.fields = t.fields[:0]
		start := 0
		for _, end := range t.ends {
			t.fields, start = append(t.fields, t.text[start:end]), end
		}
		return t.fields, nil
	}
}

// field appends one field to t.text, and returns what follows its delimiter.
func (t *table) field(in *textfile.Scanner, line []byte) (rest []byte, more bool, err error) {
	delimiter := []byte{t.delimiter}
	quoted, isQuoted := bytes.CutPrefix(bytes.TrimLeft(line, " "), []byte(`"`))
	if !isQuoted {
		field, rest, more := bytes.Cut(line, delimiter)
		t.text = append(t.text, field...)
		return rest, more, nil
	}
	for {
		part, after, closed := bytes.Cut(quoted, []byte(`"`))
		t.text = append(t.text, part...)
		switch {
		case !closed:
			if quoted, err = t.continueField(in); err != nil {
				return nil, false, err
			}
		case bytes.HasPrefix(after, []byte(`"`)):
			t.text, quoted = append(t.text, '"'), after[1:]
		default:
			stray, rest, more := bytes.Cut(after, delimiter)
			if len(bytes.TrimSpace(stray)) > 0 {
				return nil, false, fmt.Errorf(`%s follows a closing quote: inside a quoted field, write a quote as ""`, proto.Excerpt(stray))
			}
			return rest, more, nil
		}
	}
}

func (t *table) continueField(in *textfile.Scanner) ([]byte, error) {
	if in.Ending() == t.ending {
		t.text = append(t.text, '\n')
	} else {
		t.text = append(t.text, in.Ending()...)
	}
	line, err := in.Line()
	if errors.Is(err, io.EOF) || len(t.text) > textfile.MaxRecord {
		return nil, errOpenQuote
	}
	return line, err
}

func (r *Reader) parseRow() error {
	t := &r.table
	row, err := t.next(r.in)
	// Joined files repeat their header.
	for err == nil && slices.EqualFunc(row, t.header, sameName) {
		row, err = t.next(r.in)
	}
	if r.command.Place.Line = t.line; err != nil {
		return err
	}
	switch c := t.columns; {
	case len(row) <= max(c.key, c.value):
		return fmt.Errorf("the row %s has no value: fields are divided by %q", proto.Excerpt(row[0]), t.delimiter)
	case width(row) > c.count:
		return fmt.Errorf("the row has %d fields where %d are expected: put a value that holds %q in double quotes, "+
			"or name the columns in a header such as key,value,ttl", width(row), c.count, t.delimiter)
	case c.ttl < 0 || c.ttl >= len(row):
		return r.setPair(row[c.key], row[c.value], nil)
	default:
		return r.setPair(row[c.key], row[c.value], row[c.ttl])
	}
}

func sameName(a, b []byte) bool { return bytes.Equal(bytes.TrimSpace(a), bytes.TrimSpace(b)) }

// width counts the fields of a row, without the empty ones that spreadsheets pad it with.
func width(row [][]byte) int {
	n := len(row)
	for n > 0 && len(row[n-1]) == 0 {
		n--
	}
	return n
}
