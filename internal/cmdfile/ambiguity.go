package cmdfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Without a header that names its columns, a table can often be read in two ways that store different data.
// These functions find such tables, so that the user is asked.

var (
	label     = regexp.MustCompile(`^\s*(?:\pL[\pL\pM _.()-]{0,39}|(?i:col|column|field)[ _]?\d+)\s*$`)
	number    = regexp.MustCompile(`^\s*[-+]?\d[\d.,]*\s*$`)
	camelCase = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)

	// headerWords end the names that people give to columns.
	headerWords = strings.Fields(`account address age amount body category city code content count country customer
		data date description email field hash id isbn item json key label login mail member message name number
		payload phone price product qty quantity score session sku status text time timestamp title token total
		type uid url user username userid uuid value`)
)

// otherDelimiter returns a delimiter that divides as many rows as the best does, and as plausibly.
func otherDelimiter(all []reading, format Format, name string) (byte, bool) {
	best := all[0]
	for _, other := range all[1:] {
		if best.header >= 0 || other.divided < max(1, best.divided) {
			continue
		}
		inKeys := slices.ContainsFunc(best.rows, func(row [][]byte) bool { return len(row) > 1 && bytes.IndexByte(row[0], other.delimiter) >= 0 })
		switch {
		case best.delimiter == '\t':
			// Tabs are rare in data, so only a comma competes with them, and only where the name does not say TSV.
			if inKeys && format != TSV && (other.delimiter == ',' || extension(name) == ".csv") {
				return other.delimiter, true
			}
		case inKeys,
			best.delimiter == ',' && other.delimiter == ';' && (other.pairs > 0 || best.pairs == 0),
			best.delimiter == ';' && other.score() == best.score():
			return other.delimiter, true
		}
	}
	return 0, false
}

// mayBeHeader reports whether the first row reads as names: by its words, or by being unlike the rows below.
func mayBeHeader(rows [][][]byte) bool {
	first, below := rows[0][:width(rows[0])], rows[1:]
	if FindColumn(rows[0][:1], wordsForKey) == 0 {
		return true
	}
	noLabel := func(field []byte) bool { return !label.Match(field) }
	if len(first) < 2 || slices.ContainsFunc(first, noLabel) {
		return false
	}
	all := func(column int, test func([]byte) bool) bool {
		return len(below) > 0 && !slices.ContainsFunc(below, func(row [][]byte) bool { return !test(cell(row, column)) })
	}
	hasDigit := func(field []byte) bool { return bytes.ContainsAny(field, "0123456789") }
	keyWord, valueWord := isHeaderWord(first[0]), isHeaderWord(first[1])
	switch {
	case keyWord && valueWord:
		return !all(0, isHeaderWord) || !all(1, isHeaderWord)
	case keyWord && all(0, noLabel), valueWord && (all(0, noLabel) || all(1, noLabel)), all(0, number.Match):
		return true
	}
	return len(below) > 1 && (all(0, hasDigit) || all(1, number.Match))
}

func isHeaderWord(field []byte) bool {
	words := strings.FieldsFunc(camelCase.ReplaceAllString(string(field), "$1 $2"), func(c rune) bool { return strings.ContainsRune(" _.-", c) })
	return len(words) > 0 && label.Match(field) && slices.Contains(headerWords, strings.ToLower(words[len(words)-1]))
}

// askHeader is the error for a first row that may be a header.
func askHeader(row [][]byte, delimiter byte) error {
	if width(row) > 2 {
		return fmt.Errorf("the first row, %s, could be a header or data, and does not name a key and a value: --key-column NAME "+
			"stores each row as a hash, and with --value-column NAME one column as a string", excerptOf(row, delimiter))
	}
	return fmt.Errorf("the first row, %s, could be a header or data: name its columns key and value, "+
		"or choose with --header or --header=false", excerptOf(row, delimiter))
}
