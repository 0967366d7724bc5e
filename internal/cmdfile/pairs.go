package cmdfile

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"strconv"

	"github.com/pipegauge/pipegauge/internal/proto"
)

var wordSET, wordEX, wordEXAT, wordSet = []byte("SET"), []byte("EX"), []byte("EXAT"), []byte("set")

// store makes the command for a row of a table or an object of JSON Lines.
func (r *Reader) store(row [][]byte) error {
	key := cell(row, r.columns.key)
	if len(key) == 0 {
		return errors.New("the key is empty")
	}
	if prefix := r.options.KeyPrefix; prefix != "" {
		r.key = append(append(r.key[:0], prefix...), key...)
		key = r.key
	}
	e, err := r.parseExpiry(cell(row, r.columns.ttl))
	if err == nil && r.speaksText() {
		err = r.checkKey(key)
	}
	switch {
	case err != nil:
		return err
	case r.options.Columns.makeHashes():
		return r.setHash(key, row, e)
	}
	r.setPair(key, row[r.columns.value], e)
	return nil
}

// cell is nil where the row has no such field.
func cell(row [][]byte, i int) []byte {
	if i < 0 || i >= len(row) {
		return nil
	}
	return row[i]
}

func (r *Reader) setPair(key, value []byte, e expiry) {
	c := &r.command
	if r.speaksText() {
		w := append(append(append(r.wire[:0], "set "...), key...), " 0 "...)
		w = append(proto.AppendUint(w, e.exptime()), ' ')
		w = append(proto.AppendUint(w, uint64(len(value))), "\r\n"...)
		r.wire = append(append(w, value...), "\r\n"...)
		c.Args, c.Wire, c.Text = append(c.Args[:0], wordSet, key), r.wire, Text{Key: key}
		return
	}
	c.Args = append(c.Args[:0], wordSET, key, value)
	if e.seconds > 0 {
		option := wordEX
		if e.isDate {
			option = wordEXAT
		}
		r.scratch = proto.AppendUint(r.scratch[:0], e.seconds)
		c.Args = append(c.Args, option, r.scratch)
	}
	r.encode(c.Args)
}

// ParseCell is [proto.Uint] for a cell of a table, where data frames and spreadsheets write 60 as 60.0 or 6E+01.
func ParseCell(cell []byte) (uint64, bool) {
	n, ok := proto.Uint(bytes.TrimSuffix(cell, []byte(".0")))
	if ok || !withExponent.Match(cell) {
		return n, ok
	}
	exact, err := strconv.ParseFloat(string(cell), 64)
	return uint64(exact), err == nil && exact == math.Trunc(exact) && exact < 1<<53
}

var withExponent = regexp.MustCompile(`^\d(\.\d{1,18})?[eE]\+?\d\d?$`)
