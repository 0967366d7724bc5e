package cmdfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

const (
	// DefaultMaxQuoted bounds a row that spans lines, so that one stray quote cannot draw a whole file into memory.
	DefaultMaxQuoted = 64 << 20
	maxFields        = 1 << 16
)

var errManyFields = fmt.Errorf("the row has more than the limit of %d fields", maxFields)

// table reads CSV and TSV. Unlike encoding/csv it takes CR as a line end, leaves the line ends inside
// a value as they are, and allocates nothing.
type table struct {
	delimiter byte
	noQuotes  bool
	maxQuoted int
	spaced    bool // a space follows each delimiter, as in the header "key, value"
	header    [][]byte

	line   int64 // where the last row began
	quoted bool  // it had a field in quotes
	text   []byte
	ends   []int
	fields [][]byte
}

func newTable(delimiter byte, options Options) table {
	return table{delimiter: delimiter, noQuotes: options.NoQuotes, maxQuoted: cmp.Or(options.MaxQuoted, DefaultMaxQuoted)}
}

// next returns the fields of the next row that has any content.
func (t *table) next(in *textfile.Scanner) ([][]byte, error) {
	for {
		t.line = 0
		line, err := in.NonBlank()
		if err != nil {
			return nil, err
		}
		t.line, t.text, t.ends, t.quoted = in.LineNumber(), t.text[:0], t.ends[:0], false
		for more := true; more; {
			if len(t.ends) == maxFields {
				return nil, errManyFields
			}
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
	if !isQuoted || t.noQuotes {
		field, rest, more := bytes.Cut(line, delimiter)
		t.text = append(t.text, field...)
		return rest, more, nil
	}
	t.quoted = true
	for {
		part, after, closed := bytes.Cut(quoted, []byte(`"`))
		size := len(t.text) + len(part)
		if size > t.maxQuoted && (!closed || in.LineNumber() > t.line) {
			return nil, false, fmt.Errorf("%w within the limit of %s for a row that spans lines: --max-quoted raises that, and %s",
				errOpenQuote, spellLimit(t.maxQuoted), orNoQuotes)
		}
		if room := size + len("\r\n"); !closed && room > cap(t.text) { // append's small steps would leave several times the row as garbage
			t.text = append(make([]byte, 0, max(room, min(4*room, t.maxQuoted+len("\r\n")))), t.text...)
		}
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
				return nil, false, fmt.Errorf(`%s follows a closing quote: inside a quoted field, write a quote as ""; %s`,
					proto.Excerpt(stray), orNoQuotes)
			}
			return rest, more, nil
		}
	}
}

const orNoQuotes = "--no-quotes takes every quote as data"

func spellLimit(size int) string {
	if size%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", size>>20)
	}
	return fmt.Sprintf("%d bytes", size)
}

func (t *table) continueField(in *textfile.Scanner) ([]byte, error) {
	t.text = append(t.text, in.Ending()...)
	line, err := in.Line()
	if errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%w; %s", errOpenQuote, orNoQuotes)
	}
	return line, err
}

func (r *Reader) parseRow() error {
	t := &r.table
	row, err := t.next(r.in)
	// Joined files repeat their header.
	for err == nil && slices.EqualFunc(row, t.header, sameName) {
		if r.isFirst("header again") {
			r.note("line %d repeats the header; it and any others like it are not loaded", t.line)
		}
		row, err = t.next(r.in)
	}
	if r.command.Place.Line = t.line; err != nil {
		return err
	}
	if t.quoted && t.delimiter == '\t' {
		r.noteQuotes()
	}
	switch c := &r.columns; {
	case len(row) <= max(c.key, c.value):
		return fmt.Errorf("the row %s has no value: fields are divided by %q", proto.Excerpt(row[0]), t.delimiter)
	case width(row) > c.count:
		return fmt.Errorf("the row has %d fields where %d are expected: put a value that holds %q in double quotes, "+
			"name the columns in a header such as key,value,ttl, or choose them with --key-column", width(row), c.count, t.delimiter)
	}
	return r.store(row)
}

// noteQuotes is for TSV, since many programs that write it do not quote.
func (r *Reader) noteQuotes() {
	if last := r.in.LineNumber(); last > r.table.line {
		if r.isFirst("spanning field") {
			r.noteHere("a field in quotes spans lines, up to line %d, and is taken as one value; %s", last, orNoQuotes)
		}
	} else if r.isFirst("quoted field") {
		r.noteHere("the quotes around a field are taken off, here and below; %s", orNoQuotes)
	}
}

// width counts the fields of a row, without the empty ones that spreadsheets pad it with.
func width(row [][]byte) int {
	n := len(row)
	for n > 0 && len(row[n-1]) == 0 {
		n--
	}
	return n
}
