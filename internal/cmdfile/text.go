package cmdfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/textfile"
	"github.com/pipegauge/pipegauge/workload"
)

// Text describes a memcached or ARCUS text command.
type Text struct {
	Key      []byte   // nil for a command that concerns the whole server
	Name     []byte   // such as "set" or "mop upsert"
	Keys     [][]byte // all of them, for get and its relatives, whose line they end
	Reply    workload.TextReply
	Pipeable bool // ARCUS takes it in a pipe
	Leads    bool // but only as the first command
	Inserts  bool // it carries an element, which is lost if the collection is missing
}

func (r *Reader) checkKey(key []byte) error {
	limit := cmp.Or(r.family.LongestKey, mctext.MaxArcusKey) // the most that any server takes
	if len(key) > limit {
		return fmt.Errorf("the key %s has %d bytes, and the server takes %d", proto.Excerpt(key), len(key), limit)
	}
	if mctext.HasSpace(key) {
		return fmt.Errorf("the key %s holds a space or a control character, which memcached and ARCUS do not take", proto.Excerpt(key))
	}
	return nil
}

func (r *Reader) parseText() error {
	line, err := r.nextLine()
	if err != nil {
		return err
	}
	// The line is copied, since reading its data block may move it.
	r.scratch = append(r.scratch[:0], line...)
	c := &r.command
	c.Args = c.Args[:0]
	for word := range bytes.FieldsFuncSeq(r.scratch, func(c rune) bool { return c == ' ' || c == '\t' }) {
		if len(c.Args) == maxWords {
			return errManyWords
		}
		c.Args = append(c.Args, word)
	}
	v, nameLength, err := r.findVerb(c.Args)
	if err != nil {
		return err
	}
	c.Args = v.withoutQuiet(c.Args, nameLength)
	c.Text = Text{Reply: v.reply, Pipeable: v.pipeable, Leads: v.leads, Inserts: v.inserts}
	key, size, ok := v.match(c.Args[nameLength:])
	if !ok {
		return fmt.Errorf("%s does not have the form %s %s", proto.Excerpt(line), bytes.Join(c.Args[:nameLength], []byte(" ")), v.usage)
	}
	if err := r.checkKey(key); err != nil {
		return err
	}
	if v.keyList {
		c.Text.Keys = c.Args[nameLength+slices.Index(v.words, "key"):]
		for _, other := range c.Text.Keys[1:] {
			if err := r.checkKey(other); err != nil {
				return err
			}
		}
	}
	r.wire = r.wire[:0]
	for _, word := range c.Args {
		r.wire = append(append(r.wire, word...), ' ')
	}
	r.wire = append(r.wire[:len(r.wire)-1], "\r\n"...)
	if size >= 0 {
		if err := r.readBlock(size); err != nil {
			return err
		}
	}
	c.Text.Key, c.Wire = key, r.wire
	c.Text.Name = r.wire[:len(c.Args[0])]
	if nameLength == 2 {
		c.Text.Name = r.wire[:len(c.Args[0])+1+len(c.Args[1])]
	}
	return nil
}

// findVerb also puts the command's name in lower case, the only one that the servers know.
func (r *Reader) findVerb(words [][]byte) (v *verb, nameLength int, err error) {
	var buffer [32]byte
	name := append(buffer[:0], toLower(words[0])...)
	nameLength = 1
	if len(name) == 3 && string(name[1:]) == "op" && len(words) > 1 {
		name, nameLength = append(append(name, ' '), toLower(words[1])...), 2
	}
	v = textVerbs[string(name)]
	switch {
	case v == nil:
		return nil, 0, fmt.Errorf("%s is not a memcached or ARCUS command that can be loaded", proto.Excerpt(bytes.Clone(name)))
	case v.set != "" && r.family.Server != "" && v.set != r.family.Commands:
		owner := known.Families[slices.IndexFunc(known.Families, func(f *family.Family) bool { return f.Commands == v.set })]
		return nil, 0, fmt.Errorf("%q is a command of %s, and the target is %s", string(name), owner.Server, r.family.Server)
	}
	return v, nameLength, nil
}

func toLower(word []byte) []byte {
	for i, b := range word {
		if b >= 'A' && b <= 'Z' {
			word[i] = b + 'a' - 'A'
		}
	}
	return word
}

func (r *Reader) readBlock(size int) error {
	if size > textfile.MaxRecord {
		return fmt.Errorf("a data block of %d bytes is more than can be loaded", size)
	}
	block, whole, err := r.in.Block(size)
	switch {
	case errors.Is(err, io.EOF):
		return errTruncated
	case err != nil:
		return err
	case !whole:
		return fmt.Errorf("the data does not end after the %d bytes that the command declares "+
			"(lengths count bytes, not characters)", size)
	}
	r.wire = append(append(r.wire, block...), "\r\n"...)
	return nil
}
