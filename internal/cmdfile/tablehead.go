package cmdfile

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

// Names of columns, the likeliest first, without spaces, hyphens and underscores.
var (
	wordsForKey = []string{"key", "keys", "cachekey", "rediskey", "키", "键", "鍵", "キー"}
	keyNames    = append(slices.Clone(wordsForKey), "id", "name")
	valueNames  = []string{"value", "values", "cachevalue", "val", "값", "值", "値", "data"}
	ttlNames    = []string{"ttl", "ttlseconds", "ttl(s)", "ttl(seconds)", "expire", "expiry", "exptime"}
)

// reading is what the start of a table looks like when it is divided at one delimiter.
type reading struct {
	delimiter byte
	ending    string
	rows      [][][]byte
	header    int // index into rows, or -1
	pairs     int // rows of exactly two fields
	divided   int // rows of two fields or more
}

func readWith(in *textfile.Scanner, delimiter byte) reading {
	head, t, g := in.Head(sampleLines), table{delimiter: delimiter}, reading{delimiter: delimiter, header: -1}
	for titles := true; len(g.rows) < sampleLines; {
		fields, err := t.next(head)
		if err != nil {
			break
		}
		if g.ending == "" {
			g.ending = head.Ending()
		}
		row := CloneWords(fields)
		if _, named := nameColumns(row); named && titles {
			g.header, titles = len(g.rows), false
		}
		// Above a header there may be prose, but nothing that could be a key and its value.
		titles = titles && (width(row) < 2 || bytes.ContainsAny(row[0], " #") || bytes.HasSuffix(row[0], []byte(":")))
		g.rows = append(g.rows, row)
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
func bestReadings(in *textfile.Scanner) []reading {
	all := []reading{readWith(in, '\t'), readWith(in, ','), readWith(in, ';'), readWith(in, '|')}
	slices.SortStableFunc(all, func(a, b reading) int { return b.score() - a.score() })
	return all
}

// looksLikeTable tells rows from commands that happen to hold a delimiter after their first space.
func looksLikeTable(in *textfile.Scanner) bool {
	best, keys := bestReadings(in)[0], 0
	for _, row := range best.rows {
		if len(row) >= 2 && !bytes.Contains(bytes.TrimSpace(row[0]), []byte(" ")) {
			keys++
		}
	}
	return best.header >= 0 || keys > 0 && 2*keys >= len(best.rows)
}

func nameColumns(row [][]byte) (columns, bool) {
	c := columns{key: findColumn(row, keyNames), value: findColumn(row, valueNames), ttl: findColumn(row, ttlNames), count: width(row)}
	return c, c.key >= 0 && c.value >= 0
}

var plainName = strings.NewReplacer(" ", "", "_", "", "-", "", "#", "")

// findColumn returns the index of the field that has the likeliest of the names, or -1.
func findColumn(row [][]byte, names []string) int {
	const longestName = 64
	at := -1
	for i, field := range row {
		if len(field) > longestName {
			continue
		}
		name := strings.ToLower(plainName.Replace(string(bytes.TrimSpace(field))))
		if rank := slices.Index(names, name); rank >= 0 {
			at, names = i, names[:rank]
		}
	}
	return at
}

// isTitle also knows a title that a spreadsheet has padded with empty fields, by its spaces.
func isTitle(row [][]byte) bool {
	return len(row) == 1 || width(row) == 1 && bytes.Contains(bytes.TrimSpace(row[0]), []byte(" "))
}

func (r *Reader) chooseReading(options Options) (reading, error) {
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
		return readWith(r.in, delimiter), nil
	}
	all := bestReadings(r.in)
	best, second := all[0], all[1]
	switch {
	case best.divided == 0 && r.format == CSV:
		return readWith(r.in, ','), nil
	case best.header < 0 && best.delimiter == ',' && second.delimiter == ';' && second.divided == best.divided &&
		(second.pairs > 0 || best.pairs == 0), best.header < 0 && best.delimiter == ';' && second.score() == best.score():
		return best, fmt.Errorf("the rows could be divided at %q or at %q: choose with --delimiter, or add a header",
			best.delimiter, second.delimiter)
	}
	return best, nil
}

// openTable finds the delimiter and the columns, and moves past any title and header.
func (r *Reader) openTable(options Options) error {
	g, err := r.chooseReading(options)
	if err != nil {
		return err
	}
	t := &r.table
	*t = table{delimiter: g.delimiter, ending: g.ending, columns: columns{key: 0, value: 1, ttl: -1, count: 2}}
	if g.delimiter == '\t' {
		r.format = TSV
	}
	titles := max(0, slices.IndexFunc(g.rows, func(row [][]byte) bool { return !isTitle(row) }))
	hasHeader := g.header >= 0
	if options.Header != nil {
		hasHeader = *options.Header
	}
	if hasHeader && g.header >= 0 {
		titles = g.header
	}
	for range titles {
		if err := r.skipRow("a title"); err != nil {
			return err
		}
	}
	switch {
	case len(g.rows) == 0:
		return nil
	case hasHeader:
		return r.takeHeader(g.rows[titles])
	case options.Header != nil:
		return nil
	case findColumn(g.rows[titles][:1], wordsForKey) == 0:
		return fmt.Errorf("the first row, %s, could be a header or data: name its columns key and value, "+
			"or choose with --header or --header=false", proto.Excerpt(bytes.Join(g.rows[titles], []byte{t.delimiter})))
	}
	r.notes = append(r.notes, fmt.Sprintf("found no header, so every row is a key and a value, divided at %q", t.delimiter))
	return nil
}

func (r *Reader) takeHeader(header [][]byte) error {
	t := &r.table
	t.header = header
	if named, ok := nameColumns(t.header); ok {
		t.columns = named
	} else if width(t.header) > 2 {
		t.columns.ttl, t.columns.count = named.ttl, named.count
	}
	if err := r.skipRow("the header"); err != nil {
		return err
	}
	t.spaced = width(header) > 1 && !bytes.HasPrefix(header[0], []byte(" ")) &&
		!slices.ContainsFunc(header[1:width(header)], func(name []byte) bool { return !bytes.HasPrefix(name, []byte(" ")) })
	for i, name := range t.header {
		if c := t.columns; len(name) > 0 && i != c.key && i != c.value && i != c.ttl {
			r.notes = append(r.notes, fmt.Sprintf("the column %s is not loaded", proto.Excerpt(name)))
		}
	}
	return nil
}

func (r *Reader) skipRow(what string) error {
	row, err := r.table.next(r.in)
	if err != nil {
		return &Error{Place{Line: r.in.LineNumber()}, err}
	}
	text := bytes.Join(row[:width(row)], []byte{r.table.delimiter})
	r.notes = append(r.notes, fmt.Sprintf("line %d, %s, is taken as %s", r.table.line, proto.Excerpt(text), what))
	return nil
}
