package cmd

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/loader"
)

// input is the file of a load. It counts what has been read of it.
type input struct {
	io.ReadCloser
	name string
	info os.FileInfo // nil if unknown
	read atomic.Int64
}

func openInput(cmd *cobra.Command, path string) (*input, error) {
	if path == "-" {
		return &input{name: "standard input", ReadCloser: io.NopCloser(cmd.InOrStdin()), info: statStream(cmd.InOrStdin())}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return &input{name: path, ReadCloser: file, info: statStream(file)}, nil
}

func (in *input) Read(p []byte) (int, error) {
	n, err := in.ReadCloser.Read(p)
	in.read.Add(int64(n))
	return n, err
}

// loadView tells the user how a load goes, and how it ended.
type loadView struct {
	in           *input
	out          io.Writer
	log          *bufio.Writer
	line         *progressLine
	start, shown time.Time
}

func newLoadView(cmd *cobra.Command, in *input) *loadView {
	return &loadView{in: in, out: cmd.OutOrStdout(), log: bufio.NewWriter(cmd.ErrOrStderr()), line: newProgressLine(cmd.ErrOrStderr())}
}

func (v *loadView) follow(config *loader.Config) {
	config.Input = v.in
	config.OnNote = func(text string) { v.say("%s: %s", v.in.name, text) }
	config.OnError = func(place cmdfile.Place, text string) { v.say("%s: %s", place, text) }
	config.OnProgress = v.progress
	v.start, v.shown = time.Now(), time.Now()
}

func (v *loadView) say(format string, args ...any) {
	v.line.clear()
	fmt.Fprintln(v.log, human.Printable(fmt.Sprintf(format, args...)))
}

// progress redraws a terminal's line often, and adds a line to a log rarely.
func (v *loadView) progress(s loader.Summary) {
	defer v.log.Flush()
	gap := 5 * time.Second
	if v.line.terminal != nil {
		gap = 100 * time.Millisecond
	}
	if time.Since(v.shown) < gap {
		return
	}
	v.shown = time.Now()
	text := fmt.Sprintf("%s replies, %s/s, %d errors", human.Count(float64(s.Replies)), v.rate(s), s.Errors)
	if info := v.in.info; info != nil && info.Mode().IsRegular() && info.Size() > 0 {
		text = fmt.Sprintf("%3d%%  %s", min(100, 100*v.in.read.Load()/info.Size()), text)
	}
	if v.line.terminal == nil {
		v.say("load %s", text)
		return
	}
	v.log.Flush()
	v.line.draw("load " + text)
}

func (v *loadView) rate(s loader.Summary) string {
	return human.Count(float64(s.Replies) / max(time.Since(v.start), time.Microsecond).Seconds())
}

func (v *loadView) checked(commands int64, err error) error {
	v.log.Flush()
	switch {
	case errors.Is(err, context.Canceled):
		return withStatus(exitInterrupted, errors.New("interrupted"))
	case err != nil:
		return withStatus(exitUsage, fmt.Errorf("%s: %w\nsound commands before it: %d; nothing was sent", v.in.name, err, commands))
	}
	_, err = fmt.Fprintf(v.out, "%s: %s, well formed; nothing was sent\n", human.Printable(v.in.name), commandCount(commands))
	return err
}

func (v *loadView) loaded(s loader.Summary, err error, rejects string) error {
	v.line.clear()
	if err == nil && s.Replies > 0 {
		v.say("Last reply received after %s: %s commands a second.", human.Time(time.Since(v.start)), v.rate(s))
	}
	if s.Resent > 0 {
		v.say("Sent again after a redirect or a broken pipe, without having run: %d.", s.Resent)
	}
	if s.Unmet > 0 {
		v.say("Changed nothing, because a condition was not met (NOT_STORED, EXISTS, NOT_FOUND and the like): %d.", s.Unmet)
	}
	if s.Unkept > 0 {
		v.say("%s lacks %d of the commands that failed. Make room for it; resuming as below sends them again.", rejects, s.Unkept)
	} else if s.Errors > 0 && rejects != "" {
		v.say("The commands that failed are in %s.", rejects)
	}
	v.log.Flush()
	_, unwritten := fmt.Fprintf(v.out, "errors: %d, replies: %d\n", s.Errors, s.Replies)

	_, malformed := errors.AsType[*loader.InputError](err)
	switch {
	case malformed && s.Unkept > 0:
		return withStatus(exitUsage, fmt.Errorf("%s: %w\n%s", v.in.name, err, howToResume(s)))
	case malformed && s.Replies == 0:
		return withStatus(exitUsage, fmt.Errorf("%s: %w\n0 commands applied", v.in.name, err))
	case malformed:
		return withStatus(exitUsage, fmt.Errorf("%s: %w\n%s applied before it; fix the input and resume with --skip %d",
			v.in.name, err, commandCount(s.Replies-s.Errors), s.Through))
	case errors.Is(err, context.Canceled):
		return withStatus(exitInterrupted, errors.New("interrupted\n"+howToResume(s)))
	case err != nil:
		return fmt.Errorf("%w\n%s", err, howToResume(s))
	case s.Errors > 0:
		return errReported
	}
	return unwritten
}

func howToResume(s loader.Summary) string {
	text := "confirmed: the first " + commandCount(s.Through)
	if s.Beyond > 0 {
		text += fmt.Sprintf(", and %d later ones", s.Beyond)
	}
	text += fmt.Sprintf("\nin doubt: %s, sent and not answered\nresume with --skip %d", commandCount(s.InDoubt), s.Through)
	if s.InDoubt+s.Beyond > 0 {
		text += fmt.Sprintf("; up to %s may then run twice, which matters for the likes of INCR and RPUSH",
			commandCount(s.InDoubt+s.Beyond))
	}
	return text
}

func commandCount(n int64) string {
	if n == 1 {
		return "1 command"
	}
	return fmt.Sprintf("%d commands", n)
}
