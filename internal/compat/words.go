package compat

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// flag is one option of a tool.
type flag struct {
	long    string // or ""
	short   string // one letter, or ""
	arg     string // stands for the value in help; "" if it takes none
	use     use
	refusal string // why it has no counterpart
	neutral string // a value that asks for nothing, and so is not refused
}

type use uint8

const (
	translated   use = iota
	ownOfPlan        // a setting of pipegauge
	ownOfCommand     // a flag of pipegauge's command
)

type flagTable []flag

// ownFlags can be added to any line.
var ownFlags = flagTable{
	{long: "out", arg: "FILE", use: ownOfCommand},
	{long: "format", arg: "FORMAT", use: ownOfCommand},
	{long: "metrics", arg: "ADDR", use: ownOfCommand},
	{long: "metrics-wait", arg: "TIME", use: ownOfCommand},
	{long: "dry-run", use: ownOfCommand},
	{long: "threshold", arg: "BOUND", use: ownOfPlan},
	{long: "label", arg: "TEXT", use: ownOfPlan},
	{long: "timeout", arg: "TIME", use: ownOfPlan},
	{long: "busy-poll", use: ownOfPlan},
	{long: "prefill", use: ownOfPlan},
	{long: "overwrite", use: ownOfPlan},
	{long: "password-file", arg: "FILE", use: ownOfPlan},
}

func (f flag) key() string { return cmp.Or(f.long, f.short) }

func (f flag) String() string {
	if f.long == "" {
		return "-" + f.short
	}
	return "--" + f.long
}

// help lists the flags that are taken, pipegauge's own, and those that are refused.
func (table flagTable) help() string {
	var taken, own, refused []string
	for _, f := range slices.Concat(table, ownFlags) {
		text := f.String()
		if f.short != "" && f.long != "" {
			text = "-" + f.short + " " + text
		}
		switch text = strings.TrimSpace(text + " " + f.arg); {
		case f.refusal != "":
			refused = append(refused, f.String())
		case f.use == translated:
			taken = append(taken, text)
		default:
			own = append(own, text)
		}
	}
	return "Its flags:\n" + columns(taken) + "\nRefused, with the reason:\n" + columns(refused) +
		"\nFlags of 'pipegauge run' that can be added:\n" + columns(own)
}

func columns(items []string) string {
	var text strings.Builder
	for pair := range slices.Chunk(items, 2) {
		fmt.Fprintf(&text, "  %-38s %s\n", pair[0], strings.Join(pair[1:], ""))
	}
	return text.String()
}

// given is a flag as it stands in a line.
type given struct {
	flag
	value string
}

// reader takes flags off the front of a line.
type reader struct {
	table flagTable
	rest  []string
	// getopt allows what getopt_long does: a long name cut short, and short flags joined to each other or to a value.
	getopt bool
}

var errUnknown = errors.New("unknown flag")

const dashes = "-‐‑‒–—―−"

// atFlag drops what a web page leaves between words, and reports whether the next word is a flag.
func (r *reader) atFlag() bool {
	for len(r.rest) > 0 && strings.Trim(r.rest[0], "\\ \r\n\u00a0") == "" {
		r.rest = r.rest[1:]
	}
	if len(r.rest) == 0 {
		return false
	}
	word := strings.TrimLeft(r.rest[0], " \u00a0")
	if name := strings.TrimLeft(word, dashes); name == word || name == "" {
		return false
	}
	// The shell does not split at a no-break space.
	if name, more, found := strings.Cut(word, "\u00a0"); found && !strings.Contains(name, "=") {
		r.rest = slices.Concat([]string{name}, strings.FieldsFunc(more, func(c rune) bool { return c == '\u00a0' }), r.rest[1:])
	}
	return true
}

// next reads the flag that atFlag has found.
func (r *reader) next() (given, error) {
	word := strings.TrimLeft(r.rest[0], " \u00a0")
	r.rest = r.rest[1:]
	body := strings.TrimLeft(word, dashes)
	name, value, joined := strings.Cut(body, "=")
	name = strings.NewReplacer("‐", "-", "‑", "-", "–", "-", "−", "-").Replace(name)
	f, err := r.find(name, word != "-"+body)
	if errors.Is(err, errUnknown) && r.getopt && !strings.HasPrefix(word, "--") {
		if short, ok := r.table.named(body[:1]); ok && (short.arg != "" || r.table.beginsShort(body[1:])) {
			f, value, joined, err = short, body[1:], short.arg != "", nil
			if !joined {
				r.rest = append([]string{"-" + value}, r.rest...)
			}
		}
	}
	switch {
	case err != nil:
		return given{}, err
	case f.arg == "" && joined && f.use == translated:
		return given{}, fmt.Errorf("%s takes no value", f)
	case f.arg == "" && !joined:
		value = "true"
	case !joined && len(r.rest) == 0:
		return given{}, fmt.Errorf("%s needs a value", f)
	case !joined:
		value, r.rest = r.rest[0], r.rest[1:]
	}
	if value, err = r.unquote(value); err != nil {
		return given{}, fmt.Errorf("%s: %w", f, err)
	}
	if f.refusal != "" && (f.neutral == "" || value != f.neutral) {
		return given{}, fmt.Errorf("%s has no counterpart in pipegauge: %s", f, f.refusal)
	}
	return given{f, value}, nil
}

func (table flagTable) named(name string) (flag, bool) {
	i := slices.IndexFunc(table, func(f flag) bool { return name != "" && (f.long == name || f.short == name) })
	if i < 0 {
		return flag{}, false
	}
	return table[i], true
}

func (table flagTable) beginsShort(text string) bool {
	_, ok := table.named(text[:min(1, len(text))])
	return ok
}

// find takes a whole name after any dashes. After one hyphen, an abbreviation must be too long to be a short flag
// with its value by chance: -hide-hist is not meant as the host "ide-hist".
func (r *reader) find(name string, long bool) (flag, error) {
	if f, ok := slices.Concat(r.table, ownFlags).named(name); ok {
		return f, nil
	}
	var begun []string
	for _, f := range r.table {
		if r.getopt && (long || len(name) > 3) && name != "" && strings.HasPrefix(f.long, name) {
			begun = append(begun, f.long)
		}
	}
	dash := "-"
	if long {
		dash = "--"
	}
	switch len(begun) {
	case 0:
		return flag{}, fmt.Errorf("%w %s%s", errUnknown, dash, name)
	case 1:
		f, _ := r.table.named(begun[0])
		return f, nil
	}
	return flag{}, fmt.Errorf("--%s could be --%s", name, strings.Join(begun, " or --"))
}

// unquote joins the words that the shell split because their quotes were curly.
func (r *reader) unquote(word string) (string, error) {
	first, size := utf8.DecodeRuneInString(word)
	closers := "”“″"
	switch {
	case strings.ContainsRune("‘’", first):
		closers = "’‘"
	case !strings.ContainsRune("“”„", first):
		return word, nil
	}
	for text := word[size:]; ; text, r.rest = text+" "+r.rest[0], r.rest[1:] {
		if last, size := utf8.DecodeLastRuneInString(text); strings.ContainsRune(closers, last) {
			return strings.ReplaceAll(text[:len(text)-size], "\u00a0", " "), nil
		}
		if len(r.rest) == 0 {
			return "", fmt.Errorf("the curly quote in %q is never closed", word)
		}
	}
}

// options holds the last value of each flag, and the first fault found in reading one.
type options struct {
	values map[string]given
	err    error
}

func newOptions(words []given) *options {
	o := &options{values: map[string]given{}}
	for _, g := range words {
		o.values[g.key()] = g
	}
	return o
}

func (o *options) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return o.values[name].key() != "" })
}

func (o *options) text(name, otherwise string) string {
	if !o.has(name) {
		return otherwise
	}
	return o.values[name].value
}

func (o *options) fail(format string, args ...any) {
	if o.err == nil {
		o.err = fmt.Errorf(format, args...)
	}
}

func (o *options) invalid(name, expected string) {
	o.fail("%s %q: expected %s", o.values[name].flag, o.values[name].value, expected)
}

// exclusive refuses two of the flags together.
func (o *options) exclusive(names ...string) {
	if both := slices.DeleteFunc(names, func(name string) bool { return !o.has(name) }); len(both) > 1 {
		o.fail("%s and %s do not go together", o.values[both[0]].flag, o.values[both[1]].flag)
	}
}

// number reads plain digits only: the tools refuse 1k and 1,000, or take them for 1.
func (o *options) number(name string, otherwise, least, most int64) int64 {
	if !o.has(name) {
		return otherwise
	}
	n, err := strconv.ParseInt(strings.TrimSpace(o.text(name, "")), 10, 64)
	if err != nil || n < least || n > most {
		o.invalid(name, fmt.Sprintf("a whole number from %d to %d, in plain digits", least, most))
		return otherwise
	}
	return n
}

func (o *options) decimal(name string, otherwise float64) float64 {
	if !o.has(name) {
		return otherwise
	}
	x, err := strconv.ParseFloat(o.text(name, ""), 64)
	if err != nil || !(x > 0) || math.IsInf(x, 0) {
		o.invalid(name, "a number above 0")
		return otherwise
	}
	return x
}

// pair reads two numbers, as in 1:10 or 60-3600.
func (o *options) pair(name, otherwise, separator string) (a, b int64) {
	first, second, _ := strings.Cut(strings.NewReplacer("–", "-", "−", "-").Replace(o.text(name, otherwise)), separator)
	x, errFirst := strconv.ParseUint(first, 10, 31)
	y, errSecond := strconv.ParseUint(second, 10, 31)
	if errFirst != nil || errSecond != nil {
		o.invalid(name, "two whole numbers, as in 1"+separator+"10")
		return 1, 1
	}
	return int64(x), int64(y)
}

func (o *options) span(name string) (least, most int64) {
	if least, most = o.pair(name, "0-0", "-"); least > most {
		o.invalid(name, "a range from low to high")
	}
	return least, most
}
