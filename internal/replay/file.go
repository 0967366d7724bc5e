package replay

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"strings"
	"sync"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/textfile"
	"github.com/pipegauge/pipegauge/workload"
)

// The formats of traces.
const (
	monitorFormat  = "monitor"
	commandsFormat = "commands"
	twitterFormat  = "twitter"
)

// file is a trace that can be read from its start any number of times, also at once.
type file struct {
	name     string
	content  io.ReaderAt
	close    func() error
	encoding string
	format   string
}

// parser yields the records of one pass, and then io.EOF.
type parser struct {
	in    *textfile.Scanner
	next  func(*record) error
	close func()
}

func openFile(t plan.Trace) (*file, error) {
	f := &file{name: t.Path, encoding: t.Encoding, format: strings.ToLower(t.Format), close: func() error { return nil }}
	if t.Path == "-" {
		f.name = "standard input"
	}
	var err error
	if info, statErr := os.Stat(t.Path); t.Path == "-" || statErr == nil && !info.Mode().IsRegular() && !info.IsDir() {
		f.content, err = spool(t.Path)
	} else {
		var opened *os.File
		opened, err = os.Open(t.Path)
		f.content, f.close = opened, opened.Close
	}
	if err != nil {
		return nil, err
	}
	switch f.format {
	case monitorFormat, commandsFormat, twitterFormat:
	case "":
		err = f.detect()
	default:
		err = fmt.Errorf("unknown trace format %q: use monitor, commands or twitter", t.Format)
	}
	if err != nil {
		return nil, errors.Join(f.explain(err), f.close())
	}
	return f, nil
}

// spools holds the copies of pipes for as long as the process lives: a pipe can be read only once,
// and a study reads its trace for every point.
var spools sync.Map

func spool(path string) (*os.File, error) {
	copied, _ := spools.LoadOrStore(path, sync.OnceValues(func() (*os.File, error) {
		in := os.Stdin
		if path != "-" {
			var err error
			if in, err = os.Open(path); err != nil {
				return nil, err
			}
			defer in.Close()
		}
		out, err := os.CreateTemp("", "pipegauge-trace-")
		if err != nil {
			return nil, err
		}
		_ = os.Remove(out.Name()) // it lives on while open; Windows leaves it in the temporary folder
		_, err = io.Copy(out, in)
		return out, err
	}))
	return copied.(func() (*os.File, error))()
}

func (f *file) explain(err error) error { return fmt.Errorf("%s: %w", f.name, err) }

func (f *file) scan() (*textfile.Scanner, io.Closer, error) {
	return cmdfile.Open(io.NewSectionReader(f.content, 0, math.MaxInt64), f.encoding)
}

func (f *file) detect() error {
	in, closer, err := f.scan()
	if err != nil {
		return err
	}
	defer closer.Close()
	const headings = 5
	f.format = commandsFormat
	head := in.Head(headings)
	for i := range headings {
		line, err := head.NonBlank()
		switch {
		case err != nil, i == 0 && line[0] == '*':
			return nil
		case monitorLine.Match(line):
			f.format = monitorFormat
			return nil
		case twitterLine.Match(line), namesTwitterColumns(line):
			f.format = twitterFormat
			return nil
		}
	}
	return nil
}

// unlisted matches the names of commands that pipegauge may not know: new ones in capitals, and those of modules.
var unlisted = regexp.MustCompile(`^([A-Z][A-Z_]+|[A-Za-z]+\.[A-Za-z_]+)$`)

// looksLikeCommands reports whether a record shows that a file which has no other form holds commands.
func looksLikeCommands(rec *record) bool {
	name := rec.commands[0][0]
	return workload.IsCommand(string(name)) || unlisted.Match(name)
}

// parser begins a pass. Timed asks for Twitter's whole seconds to be divided among their requests.
func (f *file) parser(t *changes, timed bool) (*parser, error) {
	in, closer, err := f.scan()
	if err != nil {
		return nil, err
	}
	p := &parser{in: in, close: func() { closer.Close() }}
	switch f.format {
	case monitorFormat:
		p.next = (&monitor{in: in, clock: detectClock(in), selector: selector{changes: t, logged: true}}).next
	case twitterFormat:
		p.next = (&twitter{in: in, changes: t}).next
		if timed {
			err = f.spread(p)
		}
	default:
		p.next, err = commandFile(in, t)
	}
	if err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

func atLine(in *textfile.Scanner, err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return &cmdfile.Error{Place: cmdfile.Place{Line: in.LineNumber()}, Err: err}
}
