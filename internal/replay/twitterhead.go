package replay

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/proto"
)

// The columns of Twitter's format, in its order.
const (
	stampColumn = iota
	keyColumn
	keySizeColumn
	valueSizeColumn
	_ // the client
	operationColumn
	ttlColumn
	usualColumns

	maxColumns = 1024
)

var twitterNames = [usualColumns][]string{
	{"timestamp", "time", "ts", "timestamp(s)", "seconds"},
	{"key", "anonymizedkey", "anonymisedkey", "anonkey", "cachekey"},
	{"keysize", "keylen", "keylength", "keybytes", "ksize"},
	{"valuesize", "valuelen", "valuelength", "valuebytes", "valsize", "vsize", "size"},
	{"client", "clientid"},
	{"operation", "op", "command", "cmd"},
	{"ttl", "ttlseconds", "ttl(s)", "expire", "expiry", "exptime"},
}

// twitterHeader is a header that names other columns than the usual, or in another order.
type twitterHeader struct {
	line   []byte
	at     [usualColumns]int // -1 for one that it lacks
	width  int
	named  int // the width without the unnamed columns at the end, which a spreadsheet may only have padded
	fields [][]byte
}

// headerNames divides a line at its most frequent delimiter, and finds the known columns in it.
func headerNames(line []byte) (names [][]byte, at [usualColumns]int, delimiter byte) {
	delimiter = slices.MaxFunc([]byte(",;\t"), func(a, b byte) int { return bytes.Count(line, []byte{a}) - bytes.Count(line, []byte{b}) })
	names = splitFields(nil, line, delimiter)
	for i, name := range names {
		names[i] = bare(name)
	}
	for len(names) > 0 && len(names[len(names)-1]) == 0 {
		names = names[:len(names)-1]
	}
	for column, known := range twitterNames {
		at[column] = cmdfile.FindColumn(names, known)
	}
	return names, at, delimiter
}

func namesTwitterColumns(line []byte) bool {
	_, at, _ := headerNames(line)
	return at[keyColumn] >= 0 && at[operationColumn] >= 0 && max(at[stampColumn], at[valueSizeColumn]) >= 0
}

// isTwitterHeader tells a header from a title, and from a request with a bad timestamp.
func isTwitterHeader(line []byte) bool {
	names, _, _ := headerNames(line)
	return namesTwitterColumns(line) || len(names) >= usualColumns && !namesOperation(line)
}

// follow reads a header. Seven names of which none is out of place stand for the usual columns.
func (t *twitter) follow(line []byte) error {
	names, at, delimiter := headerNames(line)
	usual := len(names) == usualColumns
	for column, i := range at {
		usual = usual && (i < 0 || i == column)
	}
	if usual {
		return nil
	}
	for _, column := range []int{stampColumn, keyColumn, valueSizeColumn, operationColumn} {
		if at[column] < 0 {
			return fmt.Errorf("the header %s does not name the %s: the columns of Twitter's format are %s",
				proto.Excerpt(line), strings.Split(twitterColumns, ", ")[column], twitterColumns)
		}
	}
	for i, name := range names {
		switch {
		case slices.Contains(at[:], i):
		case len(name) == 0:
			t.changes.remark(fmt.Sprintf("Column %d of the trace has no name, and is not used.", i+1))
		default:
			t.changes.remark(fmt.Sprintf("The trace's column %s is not used.", proto.Excerpt(name)))
		}
	}
	if at[ttlColumn] < 0 {
		t.changes.remark("The trace's header names no TTL, so nothing that it writes expires.")
	}
	t.delimiter, t.header = delimiter, &twitterHeader{line: bytes.Clone(bytes.TrimSpace(line)), at: at, named: len(names)}
	t.header.width = len(splitFields(nil, line, delimiter))
	return nil
}

// parseNamed reads a request by the header. Fields beyond the header's are parts of the key.
func (t *twitter) parseNamed(line []byte, rec *record) error {
	h := t.header
	h.fields = splitFields(h.fields[:0], line, t.delimiter)
	fields := h.fields
	for len(fields) > h.width && len(fields[len(fields)-1]) == 0 {
		fields = fields[:len(fields)-1]
	}
	extra, key := len(fields)-h.width, h.at[keyColumn]
	if len(fields) < h.named || len(fields) > maxColumns {
		return fmt.Errorf("%s does not have the %d fields of the header", proto.Excerpt(line), h.named)
	}
	if extra <= 0 && slices.ContainsFunc(fields[h.named:], func(field []byte) bool { return len(field) > 0 }) {
		t.changes.remark("The last column of the trace has no name, and is not used.")
	}
	if extra > 0 {
		fields = slices.Replace(fields, key, key+extra+1, bytes.Join(fields[key:key+extra+1], []byte{t.delimiter}))
		t.changes.remark(longKeys)
	}
	var tail [5][]byte
	for i := range tail {
		column := keySizeColumn + i
		if at := h.at[column]; at >= 0 {
			tail[i] = bare(fields[at])
		}
		if len(tail[i]) == 0 && (column == keySizeColumn || column == ttlColumn) {
			tail[i] = zero
		}
	}
	return t.request(fields[h.at[stampColumn]], fields[key], tail, rec)
}

var zero = []byte("0")

const longKeys = "Some lines of the trace have more fields than its columns; the extra ones were taken as part of the key."

// checkWidth tells a key that holds the delimiter from an unnamed column before it, such as a data frame's index.
func (t *twitter) checkWidth(key, keySize []byte) error {
	first, rest, divided := bytes.Cut(key, []byte{t.delimiter})
	if !divided || len(bare(key)) < len(bytes.TrimSpace(key)) && !bytes.HasSuffix(first, []byte(`"`)) {
		return nil
	}
	size, _ := cmdfile.ParseCell(keySize)
	if size == uint64(len(key)) {
		return nil
	}
	if _, isTime := parseSeconds(bare(first)); isTime && size == uint64(len(bare(rest))) {
		return fmt.Errorf("the line has a column more than Twitter's format, before the key %s: "+
			"remove it, or name the columns in a header (%s)", proto.Excerpt(rest), twitterColumns)
	}
	t.changes.remark(longKeys)
	return nil
}

// splitFields divides a line at the delimiters outside quotes, and stops after too many.
func splitFields(fields [][]byte, line []byte, delimiter byte) [][]byte {
	start, quoted := 0, false
	for i := 0; i < len(line) && len(fields) < maxColumns; i++ {
		switch {
		case line[i] == '"' && line[start] == '"':
			quoted = !quoted
		case line[i] == delimiter && !quoted:
			fields, start = append(fields, line[start:i]), i+1
		}
	}
	return append(fields, line[start:])
}
