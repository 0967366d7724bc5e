// Package cmdfile reads files of cache commands, and of keys and values, as a stream of commands
// that are ready for the wire.
package cmdfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

// Format is the syntax of a file.
type Format string

// The formats that a [Reader] knows.
const (
	RESP      Format = "resp"
	Lines     Format = "lines"
	CSV       Format = "csv"
	TSV       Format = "tsv"
	JSONLines Format = "jsonl"
	Memcached Format = "memcached" // text commands, those of ARCUS included
)

// Formats lists the names of the formats.
func Formats() []string {
	return []string{string(RESP), string(Lines), string(CSV), string(TSV), string(JSONLines), string(Memcached)}
}

// Options say what a file is and where it is going. What is left empty is detected.
type Options struct {
	Name      string // of the file: its extension is a hint
	Format    Format
	Server    drivers.Server
	Delimiter byte
	Header    *bool // whether a table begins with the names of its columns
	NoQuotes  bool  // a " in a table is data
	MaxQuoted int   // bytes in a row of a table that spans lines; 0 is DefaultMaxQuoted
	Columns   Columns
	KeyPrefix string // for the keys of a table or of JSON Lines
}

// Place says where a command is in its file.
type Place struct {
	Number int64 // of the command, from 1
	Line   int64 // 0 in raw RESP, which has no lines
	Offset int64 // of raw RESP, in bytes after decompression
}

func (p Place) String() string {
	if p.Line > 0 {
		return fmt.Sprintf("line %d", p.Line)
	}
	return fmt.Sprintf("command %d at byte %d", p.Number, p.Offset)
}

// Error is a fault in the input.
type Error struct {
	Place Place
	Err   error
}

func (e *Error) Error() string { return e.Place.String() + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Command is one command of a file.
type Command struct {
	Place Place
	Wire  []byte   // RESP for Redis; otherwise text, without noreply or pipe
	Args  [][]byte // the arguments in RESP; in text, the words of the command line
	Text  Text     // the zero value in RESP
}

// Reader yields the commands of one file. It allocates nothing for each, except in JSON Lines.
type Reader struct {
	in      *textfile.Scanner
	format  Format
	family  *family.Family // without traits if the server is unknown
	parse   func() error   // fills in command
	command Command
	options Options
	opened  time.Time
	notes   []string
	noted   map[string]bool

	splitter Splitter
	table    table
	object   object
	columns  columns
	hash     hash
	present  []int // the fields of the hash
	key      []byte
	wire     []byte
	scratch  []byte
}

// Open undoes the compression and the encoding of r. Raw RESP is binary, so no code page applies to it.
// The closer releases the decompressor, and leaves r open.
func Open(r io.Reader, encoding string) (*textfile.Scanner, io.Closer, error) {
	if err := textfile.CheckEncoding(encoding); err != nil {
		return nil, nil, err
	}
	content, err := textfile.Decompress(r)
	if err != nil {
		return nil, nil, err
	}
	buffered := bufio.NewReader(content)
	head, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, errors.Join(err, content.Close())
	}
	if isRESP(head) {
		encoding = textfile.Binary
	}
	if err := refuseSnapshot(buffered, head); err != nil {
		return nil, nil, errors.Join(err, content.Close())
	}
	text, err := textfile.Decode(buffered, encoding)
	if err != nil {
		return nil, nil, errors.Join(err, content.Close())
	}
	return textfile.NewScanner(text, strings.EqualFold(encoding, textfile.Binary)), content, nil
}

// NewReader settles the format of the input, and refuses one that the server cannot take.
func NewReader(in *textfile.Scanner, options Options) (*Reader, error) {
	r := &Reader{in: in, format: Format(strings.ToLower(string(options.Format))), family: known.Family(options.Server)}
	r.options, r.opened, r.noted = options, time.Now(), map[string]bool{}
	if options.Server != "" && !r.speaksText() && !r.family.Speaks(drivers.RESP) {
		return nil, fmt.Errorf("files can be loaded only in RESP and the memcached protocols, which %s does not speak", options.Server)
	}
	if r.format == "" {
		if r.format = detect(in, options); r.format == Lines && !anyCommandName(in) {
			return nil, ErrNoCommands
		}
	}
	switch r.format {
	case RESP:
		r.parse = r.parseRESP
	case Lines:
		r.parse = r.parseLine
	case Memcached:
		r.parse = r.parseText
	case JSONLines:
		r.parse = r.parseJSON
	case CSV, TSV:
		r.parse = r.parseRow
		return r, r.openTable()
	default:
		return nil, fmt.Errorf("unknown input format %q: use one of %s", options.Format, strings.Join(Formats(), ", "))
	}
	switch {
	case r.format != JSONLines && (options.Columns != Columns{} || options.KeyPrefix != ""):
		return nil, errors.New("the file holds commands, which have no columns to choose and take no --key-prefix " +
			"(--input-format csv reads it as a table)")
	case r.format == Memcached && r.family.Speaks(drivers.RESP):
		return nil, errors.New("the file holds memcached or ARCUS text commands, and the target is Redis " +
			"(--input-format lines sends them as Redis commands)")
	case (r.format == RESP || r.format == Lines) && r.speaksText():
		return nil, fmt.Errorf("the file holds Redis commands, which %s does not take: "+
			"give it text commands, or keys and values as CSV, TSV or JSON Lines", r.family.Server)
	}
	return r, nil
}

// Format is the format given or detected.
func (r *Reader) Format() Format { return r.format }

// Notes tell the user how the file was understood, and what was left out of it. Reading may add to them.
func (r *Reader) Notes() []string { return r.notes }

// note says a thing once, and stops where a file has a new name in every line.
func (r *Reader) note(format string, args ...any) {
	const maxNotes = 200
	if len(r.notes) > maxNotes {
		return
	}
	text := fmt.Sprintf(format, args...)
	if !r.isFirst(text) {
		return
	}
	if len(r.notes) == maxNotes {
		text = "there is more to note, but no more is shown"
	}
	r.notes = append(r.notes, text)
}

func (r *Reader) noteHere(format string, args ...any) {
	r.note("%s: %s", r.command.Place, fmt.Sprintf(format, args...))
}

// isFirst is true once for each topic.
func (r *Reader) isFirst(topic string) bool {
	if r.noted[topic] {
		return false
	}
	r.noted[topic] = true
	return true
}

// Next returns a command that is valid until the next call, io.EOF at the end, or an [*Error].
func (r *Reader) Next() (*Command, error) {
	c := &r.command
	c.Place.Number++
	c.Place.Line = 0
	if r.hash.pending {
		r.continueHash()
		return c, nil
	}
	err := r.parse()
	switch {
	case err == nil:
		return c, nil
	case errors.Is(err, io.EOF):
		return nil, io.EOF
	case r.format != RESP && c.Place.Line == 0:
		c.Place.Line = r.in.LineNumber()
	}
	return nil, &Error{c.Place, err}
}

func (r *Reader) speaksText() bool { return r.family.Speaks(drivers.Text) }

// nextLine returns the next line that is neither blank nor a comment, and makes it the command's place.
func (r *Reader) nextLine() ([]byte, error) {
	for {
		line, err := r.in.NonBlank()
		if err != nil {
			return nil, err
		}
		if !isComment(line) {
			r.command.Place.Line = r.in.LineNumber()
			return line, nil
		}
	}
}

func isComment(line []byte) bool {
	line = bytes.TrimSpace(line)
	return bytes.HasPrefix(line, []byte("#")) || bytes.HasPrefix(line, []byte("//"))
}

func (r *Reader) parseLine() error {
	line, err := r.nextLine()
	if err != nil {
		return err
	}
	args, err := r.splitter.Split(line)
	if err != nil {
		return err
	}
	if odd := bytes.IndexFunc(args[0], func(c rune) bool { return c <= ' ' || c > '~' }); odd >= 0 {
		return fmt.Errorf("%s is not the name of a command: look for a no-break or full-width space, "+
			"or name the format with --input-format", proto.Excerpt(args[0]))
	}
	r.encode(args)
	return nil
}

// encode makes a Redis command the present one.
func (r *Reader) encode(args [][]byte) {
	r.wire = resp.AppendCommand(r.wire[:0], args...)
	r.command.Args, r.command.Wire = args, r.wire
}

// CloneWords copies arguments or fields, so that they outlast the next read.
func CloneWords(words [][]byte) [][]byte {
	clones := make([][]byte, len(words))
	for i, word := range words {
		clones[i] = bytes.Clone(word)
	}
	return clones
}
