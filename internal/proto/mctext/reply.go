// Package mctext writes and parses the text protocol of memcached and ARCUS, with meta commands and ARCUS's pipes.
package mctext

import (
	"bytes"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/workload"
)

// Length parses word i of a line as a size or count.
func Length(line []byte, i int) (int, error) {
	n, ok := proto.Length(proto.Field(line, i))
	if !ok {
		return 0, proto.Malformed("impossible length", line)
	}
	return n, nil
}

// Elements parses the line that announces a collection's elements, in a reply of the given shape.
// Lead is the number of words that each element has before its eflag or size.
func Elements(line []byte, shape workload.TextReply) (count, lead int, err error) {
	spaces := bytes.Count(line, []byte(" "))
	switch shape {
	case workload.TextTrees: // "VALUE key status [flags count]", then "ELEMENT bkey" before each
		if spaces > 2 {
			count, err = Length(line, 4)
		}
		return count, 2, err
	case workload.TextMerged: // "ELEMENTS count", then "key flags bkey" before each
		count, err = Length(line, 1)
		return count, 3, err
	case workload.TextNamedElements:
		lead = 1
	default:
	}
	// "VALUE flags count", or "VALUE position flags count index"
	count, err = Length(line, min(max(spaces, 2), 3))
	return count, lead, err
}

// ElementHead parses what precedes an element's data on its line: "[field | bkey [eflag]] size ".
// N is its length, and 0 if it is not all there.
func ElementHead(in []byte, lead int) (size, n int, err error) {
	longest := 512 // a field has up to 250 bytes
	if lead > 1 {
		longest += MaxArcusKey
	}
	head := in[:min(len(in), longest)]
	for rest, left := head, lead; bytes.IndexByte(rest, ' ') >= 0; left-- {
		var word []byte
		word, rest = proto.Word(rest)
		if left > 0 || left == 0 && lead > 0 && proto.HasPrefix(word, "0x") {
			continue
		}
		size, ok := proto.Length(word)
		if !ok {
			return 0, 0, proto.Malformed("impossible length of an element", word)
		}
		return size, len(head) - len(rest), nil
	}
	if len(head) == longest {
		return 0, 0, proto.Malformed("an element has no length", head)
	}
	return 0, 0, nil
}

// Item is a part of a reply: a value, an element of a collection, or a STAT or ATTR line.
type Item struct {
	Key   string // of a value; or the name of a statistic or attribute
	Flags string // of a value
	Data  string // cut to the reader's Keep; or the figure of a statistic or attribute
	Size  int    // of a value or element, before it was cut
}

var metaDone = []byte("HD")

// Read reads one reply of the given shape, and hands its items to each, which may be nil. It returns the
// last line, for [proto.TextClass], which is valid until the next read. A meta reply with a value gives "HD".
func Read(r *proto.Reader, shape workload.TextReply, each func(Item)) (last []byte, err error) {
	if each == nil {
		each = func(Item) {}
	}
	for err == nil {
		var line []byte
		if line, err = r.Line(); err != nil {
			break
		}
		switch first, rest := proto.Word(line); {
		case string(first) == "VA":
			return metaDone, readValue(r, Item{}, line, 1, each)
		case string(first) == "VALUE" && shape == workload.TextItems:
			err = readValue(r, Item{Key: string(proto.Field(line, 1)), Flags: string(proto.Field(line, 2))}, line, 3, each)
		case string(first) == "VALUE":
			err = readElements(r, line, shape, each)
		case string(first) == "STAT":
			name, figure := proto.Word(rest)
			each(Item{Key: string(name), Data: string(figure)})
		case string(first) == "ATTR":
			name, figure, _ := bytes.Cut(rest, []byte("="))
			each(Item{Key: string(name), Data: string(figure)})
		default:
			return line, nil
		}
	}
	return nil, err
}

// readValue reads the data block whose size is word i of the line.
func readValue(r *proto.Reader, item Item, line []byte, i int, each func(Item)) (err error) {
	if item.Size, err = Length(line, i); err != nil {
		return err
	}
	if item.Data, err = r.Data(item.Size); err == nil {
		each(item)
	}
	return err
}

func readElements(r *proto.Reader, line []byte, shape workload.TextReply, each func(Item)) error {
	count, lead, err := Elements(line, shape)
	for need := 1; count > 0 && err == nil; {
		var in []byte
		if in, err = r.Peek(max(need, r.Buffered())); err != nil {
			break
		}
		var item Item
		var n int
		if item.Size, n, err = ElementHead(in, lead); n == 0 {
			need = len(in) + 1
			continue
		}
		_, _ = r.Discard(n) // it is in the buffer
		r.Budget -= n
		if item.Data, err = r.Data(item.Size); err == nil {
			each(item)
		}
		count, need = count-1, 1
	}
	return err
}
