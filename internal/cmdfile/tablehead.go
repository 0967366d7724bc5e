package cmdfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/textfile"
)

// reading is what the start of a table looks like when it is divided at one delimiter.
type reading struct {
	delimiter byte
	rows      [][][]byte
	lines     []int64 // where each row begins
	header    int     // index into rows, or -1
	pairs     int     // rows of exactly two fields
	divided   int     // rows of two fields or more
	tooWide   bool    // the next row has more fields than are read
}

func readWith(in *textfile.Scanner, delimiter byte, options Options) reading {
	head, t, g := in.Head(sampleLines), newTable(delimiter, options), reading{delimiter: delimiter, header: -1}
	for titles := true; len(g.rows) < sampleLines; {
		fields, err := t.next(head)
		if g.tooWide = errors.Is(err, errManyFields); g.tooWide {
			g.divided++
		}
		if err != nil {
			break
		}
		row := CloneWords(fields)
		if titles && len(row) > 1 && options.Columns.areNamedIn(row) {
			g.header, titles = len(g.rows), false
		}
		// Above a header there may be prose, but nothing that could be a key and its value.
		titles = titles && (width(row) < 2 || bytes.ContainsAny(row[0], " #") || bytes.HasSuffix(row[0], []byte(":")))
		g.rows, g.lines = append(g.rows, row), append(g.lines, t.line)
		if len(row) >= 2 {
			g.divided++
			if width(row) <= 2 {
				g.pairs++
			}
		}
	}
	return g
}

// score ranks readings: a header decides, and then the rows that divide.
func (g reading) score() int {
	if g.header >= 0 {
		return 1 << 20
	}
	return g.divided*(sampleLines+1) + g.pairs
}

// bestReadings returns the readings by score; among equals, tab comes before comma before semicolon.
func bestReadings(in *textfile.Scanner, options Options) []reading {
	var all []reading
	for _, delimiter := range []byte("\t,;|") {
		all = append(all, readWith(in, delimiter, options))
	}
	slices.SortStableFunc(all, func(a, b reading) int { return b.score() - a.score() })
	return all
}

// looksLikeTable tells rows from commands that happen to hold a delimiter after their first space.
func looksLikeTable(in *textfile.Scanner) bool {
	best, keys := bestReadings(in, Options{})[0], 0
	for _, row := range best.rows {
		if len(row) >= 2 && !bytes.Contains(bytes.TrimSpace(row[0]), []byte(" ")) {
			keys++
		}
	}
	return best.header >= 0 || best.tooWide || keys > 0 && 2*keys >= len(best.rows)
}

// countTitles returns how many rows come before the header or the data.
func (g reading) countTitles(header *bool) (int, error) {
	if g.header >= 0 && (header == nil || *header) {
		return g.header, nil
	}
	// A spreadsheet pads a title with empty fields, which makes it look like a key with an empty value.
	isPadded := func(row [][]byte) bool {
		return len(row) > 1 && width(row) == 1 && bytes.Contains(bytes.TrimSpace(row[0]), []byte(" "))
	}
	titles := max(0, slices.IndexFunc(g.rows, func(row [][]byte) bool { return len(row) > 1 && !isPadded(row) }))
	padded := slices.IndexFunc(g.rows[:titles], isPadded)
	switch {
	case padded < 0, header != nil && *header:
		return titles, nil
	case g.lines[titles] > g.lines[titles-1]+1: // an empty row sets it apart
		return titles, nil
	case header != nil:
		return padded, nil
	}
	return 0, fmt.Errorf("line %d, %s, could be a title or a key with an empty value: --header=false loads it, "+
		"and --header=false --skip %d leaves it out", g.lines[padded], excerptOf(g.rows[padded], g.delimiter), titles-padded)
}

func (r *Reader) chooseReading() (reading, error) {
	options := r.options
	delimiter := options.Delimiter
	// Excel's own way to name the delimiter.
	if first, _ := r.in.Head(1).NonBlank(); len(first) == 5 && bytes.EqualFold(first[:4], []byte("sep=")) {
		if _, err := r.in.NonBlank(); err != nil {
			return reading{}, err
		}
		delimiter = first[4]
	}
	if delimiter == 0 && strings.EqualFold(string(options.Format), string(TSV)) {
		delimiter = '\t'
	}
	if delimiter != 0 {
		return readWith(r.in, delimiter, options), nil
	}
	all := bestReadings(r.in, options)
	best := all[0]
	if best.divided == 0 && r.format == CSV {
		return readWith(r.in, ',', options), nil
	}
	if other, found := otherDelimiter(all, r.format, options.Name); found {
		return best, fmt.Errorf("the rows could be divided at %q or at %q: choose with --delimiter, or add a header", best.delimiter, other)
	}
	return best, nil
}

// openTable finds the delimiter and the columns, and moves past any title and header.
func (r *Reader) openTable() error {
	options := r.options
	g, err := r.chooseReading()
	if err != nil {
		return err
	}
	r.table, r.columns = newTable(g.delimiter, options), columns{key: 0, value: 1, ttl: -1, count: 2}
	if g.delimiter == '\t' {
		r.format = TSV
	}
	header := options.Header
	if header == nil && options.Columns.makeHashes() {
		header = new(true)
	}
	titles, err := g.countTitles(header)
	for i := 0; i < titles && err == nil; i++ {
		err = r.skipRow("a title")
	}
	switch {
	case err != nil:
		return err
	case len(g.rows) == 0:
		return r.openUnsampled()
	case header != nil && *header, header == nil && g.header >= 0:
		return r.takeHeader(g.rows[titles])
	case header == nil && mayBeHeader(g.rows[titles:]):
		return askHeader(g.rows[titles], g.delimiter)
	case header == nil:
		r.note("found no header, so every row is a key and a value, divided at %q", g.delimiter)
	}
	if !slices.ContainsFunc(g.rows[titles:], func(row [][]byte) bool { return !bytes.HasPrefix(cell(row, 1), []byte(" ")) }) {
		r.note(`the space after each %q is stored with the value; under a header written "key%c value" it is not`, g.delimiter, g.delimiter)
	}
	return r.takeNumbers(len(g.rows[titles]))
}

// openUnsampled is for a table that is empty, or whose first row is faulty or longer than the sample.
func (r *Reader) openUnsampled() error {
	if r.options.Columns == (Columns{}) {
		return nil
	}
	switch _, err := r.table.next(r.in); {
	case errors.Is(err, io.EOF):
		return nil
	case err != nil:
		return &Error{Place{Line: r.table.line}, err}
	}
	return errors.New("the first row is too long to choose columns by: put a header above it")
}

// takeNumbers chooses among columns that have no names.
func (r *Reader) takeNumbers(count int) error {
	chosen := r.options.Columns
	switch {
	case chosen == Columns{}:
		return nil
	case chosen.makeHashes():
		return errors.New("a hash takes the names of its fields from a header: add one, or store one column with --value-column")
	}
	chosen.Key, chosen.Value = cmp.Or(chosen.Key, "1"), cmp.Or(chosen.Value, "2")
	numbers := make([][]byte, count)
	for i := range numbers {
		numbers[i] = strconv.AppendInt(nil, int64(i+1), 10)
	}
	c, err := chosen.find(numbers)
	if err != nil {
		return err
	}
	return r.adopt(c, "column")
}

func (r *Reader) takeHeader(header [][]byte) error {
	t := &r.table
	t.header = header
	c, err := r.options.Columns.find(header)
	if err == nil && !r.options.Columns.makeHashes() && (c.key < 0 || c.value < 0) {
		err = r.placeUnnamed(&c)
	}
	if err == nil {
		err = r.skipRow("the header")
	}
	if err != nil {
		return err
	}
	t.spaced = width(header) > 1 && !bytes.HasPrefix(header[0], []byte(" ")) &&
		!slices.ContainsFunc(header[1:width(header)], func(name []byte) bool { return !bytes.HasPrefix(name, []byte(" ")) })
	if t.spaced {
		r.note("as in the header, the space after each %q is not part of a field", t.delimiter)
	}
	return r.adopt(c, "column")
}

// placeUnnamed takes the first two columns for the key and the value, unless the header says otherwise.
func (r *Reader) placeUnnamed(c *columns) error {
	keyIsLater := c.key > 0 && FindColumn(c.names[c.key:c.key+1], wordsForKey) == 0
	switch c.count = max(c.count, 2); {
	case !keyIsLater && (c.value < 0 || c.value == 1) && (c.ttl < 0 || c.ttl > 1):
		c.key, c.value = 0, 1
	case c.count == 2 && (keyIsLater || c.value == 0):
		c.key, c.value, c.ttl = 1, 0, -1
	case c.count == 2 && r.options.Columns.TTL == "":
		c.key, c.value, c.ttl = 0, 1, -1
	default:
		return fmt.Errorf("the header, %s, does not say which columns are the key and the value: "+
			"choose with --key-column and --value-column", excerptOf(c.names, r.table.delimiter))
	}
	return nil
}

func (r *Reader) skipRow(what string) error {
	row, err := r.table.next(r.in)
	if err != nil {
		return &Error{Place{Line: r.in.LineNumber()}, err}
	}
	r.note("line %d, %s, is taken as %s", r.table.line, excerptOf(row, r.table.delimiter), what)
	return nil
}
