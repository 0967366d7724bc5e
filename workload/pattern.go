package workload

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// pattern is one argument of a template.
type pattern []part

// part is a stretch of literal text or a placeholder.
type part struct {
	kind    partKind
	variant variant
	text    []byte

	typeName string // as in {key:hash}
	space    *Space
	nth      int // among the command's keys, or the template's values and numbers

	least, span uint64
	width       int // digits to pad a number to, or the size of a value that has its own
	filling     *filling

	// every, if set, makes the part count through its span as Op.Key rises, instead of drawing from it.
	every uint64
	// among, if set, is the number of keys in a command whose keys must differ.
	among uint64
}

type partKind uint8

const (
	textPart partKind = iota
	keyPart
	valuePart
	numberPart
	// These stand for the element that a prefill adds.
	indexPart
	memberPart
)

// variant is how a value or number differs from the usual.
type variant uint8

const (
	ownSize variant = iota + 1 // a value whose size is drawn apart from its command's
	shared                     // a number that is the same wherever it stands in an operation
	cursor                     // the number that the last reply gave
)

// Literal returns the argument of a [Template] that is sent as this very text.
func Literal(text string) string { return placeholder.ReplaceAllString(text, `\$0`) }

var placeholder = regexp.MustCompile(`(?i)\\?(\{(?:key|value|rand)(?::(?:_?[^{}_])*)?\}|\{cursor\}|\{shared:\d+-\d+\}|__key__|__data__|__rand_int__)`)

// parsePattern splits an argument at its placeholders. Other braces are text, and so is a
// placeholder behind a backslash.
func parsePattern(arg string, keys uint64) (pattern, error) {
	var p pattern
	var text []byte
	done := 0
	for _, at := range placeholder.FindAllStringSubmatchIndex(arg, -1) {
		start, name, end := at[0], at[2], at[1]
		text, done = append(text, arg[done:start]...), end
		if name > start {
			text = append(text, arg[name:end]...)
			continue
		}
		next, err := parsePlaceholder(arg[name:end], keys)
		if err != nil {
			return nil, err
		}
		if len(text) > 0 {
			p, text = append(p, part{text: text}), nil
		}
		p = append(p, next)
	}
	if text = append(text, arg[done:]...); len(text) > 0 || len(p) == 0 {
		p = append(p, part{text: text})
	}
	return p, nil
}

func parsePlaceholder(text string, keys uint64) (part, error) {
	name, detail, hasDetail := strings.Cut(strings.ToLower(strings.Trim(text, "{}")), ":")
	switch name {
	case "key", "__key__":
		if _, ok := namedFamilies[detail]; hasDetail && !ok {
			return part{}, fmt.Errorf("%q names no type of key; there are string, counter, list, set, hash, zset and stream", text)
		}
		return part{kind: keyPart, typeName: detail, span: keys}, nil
	case "value", "__data__":
		if detail == "each" {
			return part{kind: valuePart, variant: ownSize}, nil
		}
		if hasDetail {
			return part{}, fmt.Errorf("%q is not a placeholder; write {value}, and give its size as the value size", text)
		}
		return part{kind: valuePart}, nil
	case "cursor":
		return part{kind: numberPart, variant: cursor, span: math.MaxUint64}, nil
	case "__rand_int__":
		return part{kind: numberPart, span: keys, width: 12}, nil // as redis-benchmark writes it
	}
	if !hasDetail {
		return part{kind: numberPart, span: 1e9}, nil
	}
	from, to, _ := strings.Cut(detail, "-")
	least, errFrom := strconv.ParseUint(from, 10, 63)
	most, errTo := strconv.ParseUint(to, 10, 63)
	if errFrom != nil || errTo != nil || least > most {
		return part{}, fmt.Errorf("%q needs a range of whole numbers from 0 up, as in {rand:1-100}", text)
	}
	number := part{kind: numberPart, least: least, span: most - least + 1}
	if name == "shared" {
		number.variant = shared
	}
	return number, nil
}

// literal returns the text of a pattern that has no placeholder.
func (p pattern) literal() ([]byte, bool) { return p[0].text, len(p) == 1 && p[0].kind == textPart }

func (p pattern) isBareKey() bool { return len(p) == 1 && p[0].kind == keyPart }

// number is the key's number, the random number or the size that the part stands for in op.
func (p *part) number(op *Op) uint64 {
	switch {
	case p.every > 0:
		return p.counted(op.Key)
	case p.among > 0: // at even distances, which add up to less than one turn of the ring
		return (op.Key + uint64(p.nth)*(1+below(hash(op.Arg, 0), max(1, p.span/p.among)))) % p.span
	case p.kind == keyPart:
		return p.space.traffic.otherKey(op, p.nth)
	case p.variant == cursor:
		return op.Arg
	case p.variant == ownSize:
		return uint64(op.Space.size.draw(hash(p.word(op), 0)))
	default:
		return p.least + below(p.word(op), p.span)
	}
}

func (p *part) word(op *Op) uint64 { return hash(op.Arg+op.Key, ^uint64(p.nth)) }

func (p pattern) expand(dst []byte, op *Op) []byte {
	for i := range p {
		switch part := &p[i]; part.kind {
		case textPart:
			dst = append(dst, part.text...)
		case keyPart:
			dst = part.space.appendKey(dst, part.number(op))
		case valuePart:
			size := cmp.Or(part.width, int(op.Size))
			if part.variant == ownSize {
				size = int(part.number(op))
			}
			dst = op.Space.traffic.appendValue(dst, hash(part.word(op), op.version()), size)
		case numberPart:
			dst = part.appendNumber(dst, part.number(op))
		case indexPart:
			dst = part.appendNumber(dst, part.least+op.Arg)
		case memberPart:
			dst = part.filling.appendMember(dst, op)
		}
	}
	return dst
}

func (p *part) appendNumber(dst []byte, n uint64) []byte {
	for range p.width - digits(n) {
		dst = append(dst, '0')
	}
	return strconv.AppendUint(dst, n, 10)
}

// appendNumbered appends expansion n of a pattern that counts.
func (p pattern) appendNumbered(dst []byte, n uint64) []byte { return p.expand(dst, &Op{Key: n}) }

func (p *part) counted(n uint64) uint64 { return p.least + n/p.every%p.span }

// length is that of the pattern as expanded for op.
func (p pattern) length(op *Op) int {
	return p.measure(op.Size, func(part *part) uint64 { return part.number(op) })
}

// longest is the most that the pattern can expand to.
func (p pattern) longest(valueSize uint32) int {
	return p.measure(valueSize, func(part *part) uint64 { return part.least + part.span - 1 })
}

func (p pattern) measure(valueSize uint32, number func(*part) uint64) int {
	n := 0
	for i := range p {
		switch part := &p[i]; part.kind {
		case keyPart:
			n += part.space.lengthOf(number(part))
		case valuePart:
			if part.variant == ownSize {
				n += int(number(part))
			} else {
				n += cmp.Or(part.width, int(valueSize))
			}
		case numberPart:
			n += max(part.width, digits(number(part)))
		default:
			n += len(part.text)
		}
	}
	return n
}

// sketch writes the pattern with a symbol for whatever is drawn. Within one operation, equal
// sketches expand to equal bytes. The keys' hash tag stays as zeros, since they all share it.
func (p pattern) sketch() string {
	var b strings.Builder
	for i := range p {
		part := &p[i]
		if part.kind == textPart {
			b.Write(part.text)
			continue
		}
		if part.kind == keyPart {
			b.Write(part.space.blank)
		}
		fmt.Fprintf(&b, "\x00%d,%d,%d,%d,%d\x00", part.kind, part.nth, part.least, part.span, part.width)
	}
	return b.String()
}

// counting returns a pattern that runs through all expansions of p as Op.Key counts up to n.
func (p pattern) counting() (all pattern, n uint64) {
	n = 1
	for _, part := range p {
		if part.kind != textPart {
			part.every, part.nth = n, 0
			n = uint64(addTimes(0, n, part.span))
		}
		all = append(all, part)
	}
	return all, n
}
