package cmdfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
)

var (
	wordHSET, wordEXPIRE, wordEXPIREAT = []byte("HSET"), []byte("EXPIRE"), []byte("EXPIREAT")
	wordMop, wordUpsert                = []byte("mop"), []byte("upsert")
)

// hash is a record that takes several commands: HSET and EXPIRE, or one for each field of an ARCUS map.
type hash struct {
	key     []byte
	row     [][]byte
	fields  []int // those still to be sent
	expiry  expiry
	line    int64
	pending bool
}

// checkFields refuses names that a hash or a map cannot have.
func (r *Reader) checkFields() error {
	if r.speaksText() && r.family.Commands != family.CollectionCommands {
		return fmt.Errorf("%s has no hashes to hold a row: choose one column to store with --value-column", r.family.Server)
	}
	c, seen := &r.columns, map[string]bool{}
	for _, i := range c.fields {
		name := bytes.TrimSpace(c.names[i])
		switch {
		case seen[string(name)]:
			return fmt.Errorf("the name %s comes twice, and a hash has one value for each", proto.Excerpt(name))
		case r.speaksText() && (mctext.HasSpace(name) || len(name) > longestField):
			return fmt.Errorf("%s cannot name a field of a map, which has no spaces and up to %d bytes", proto.Excerpt(name), longestField)
		}
		seen[string(name)] = true
	}
	return nil
}

// setHash makes the first command of a hash. Cells that are missing or null give no field.
func (r *Reader) setHash(key []byte, row [][]byte, e expiry) error {
	r.present = slices.DeleteFunc(append(r.present[:0], r.columns.fields...), func(i int) bool { return cell(row, i) == nil })
	if len(r.present) == 0 {
		return errors.New("there is nothing beside the key to put in its hash")
	}
	r.hash = hash{key: key, row: row, fields: r.present, expiry: e, line: r.command.Place.Line}
	r.continueHash()
	return nil
}

func (r *Reader) continueHash() {
	h, c := &r.hash, &r.command
	c.Place.Line = h.line
	switch {
	case r.speaksText():
		r.upsertField()
		return
	case len(h.fields) > 0:
		c.Args = append(c.Args[:0], wordHSET, h.key)
		for _, i := range h.fields {
			c.Args = append(c.Args, bytes.TrimSpace(r.columns.names[i]), h.row[i])
		}
		h.fields, h.pending = nil, h.expiry.seconds > 0
	default:
		r.scratch = proto.AppendUint(r.scratch[:0], h.expiry.seconds)
		if c.Args, h.pending = append(c.Args[:0], wordEXPIRE, h.key, r.scratch), false; h.expiry.isDate {
			c.Args[0] = wordEXPIREAT
		}
	}
	r.encode(c.Args)
}

// upsertField lets every field create the map, so that a load can resume at any of them.
func (r *Reader) upsertField() {
	h, c := &r.hash, &r.command
	name, value := bytes.TrimSpace(r.columns.names[h.fields[0]]), h.row[h.fields[0]]
	h.fields, h.pending = h.fields[1:], len(h.fields) > 1
	w := append(append(append(r.wire[:0], "mop upsert "...), h.key...), ' ')
	w = proto.AppendUint(append(append(w, name...), ' '), uint64(len(value)))
	w = append(proto.AppendUint(append(w, " create 0 "...), h.expiry.exptime()), " 0\r\n"...)
	r.wire = append(append(w, value...), "\r\n"...)
	c.Args, c.Wire = append(c.Args[:0], wordMop, wordUpsert, h.key), r.wire
	c.Text = Text{Key: h.key, Pipeable: true, Inserts: true}
}
