package cmd

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// progressLine is one line that is drawn over and over on a terminal. Elsewhere it prints only notices.
type progressLine struct {
	out      io.Writer
	terminal *os.File // nil if there is none
	drawn    int      // columns

	progress study.Progress
	figures  string
}

func newProgressLine(w io.Writer) *progressLine {
	return &progressLine{out: w, terminal: terminalOf(w)}
}

// terminalOf returns nil for a stream that is not a terminal.
func terminalOf(w io.Writer) *os.File {
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		return file
	}
	return nil
}

func (l *progressLine) observer() study.Observer {
	if l.terminal == nil {
		return study.Observer{Notice: l.notice, Progress: l.announceSlowPrefill()}
	}
	return study.Observer{
		Notice: l.notice,
		Progress: func(p study.Progress) {
			if p.Phase != l.progress.Phase {
				l.figures = ""
			}
			l.progress = p
			l.drawStudy()
		},
		Interval: func(_ report.Run, interval report.Interval) {
			if interval.Seconds <= 0 {
				return
			}
			l.figures = fmt.Sprintf("  %s/s", human.Count(float64(interval.OK)/interval.Seconds))
			if latency := interval.Histograms.Latency; !latency.IsZero() {
				l.figures += "  p99 " + human.Time(latency.Percentile(99))
			}
			if failed := interval.Failed(); failed > 0 {
				l.figures += fmt.Sprintf("  %s failed", human.Count(float64(failed)))
			}
			l.drawStudy()
		},
	}
}

func (l *progressLine) notice(text string) {
	l.clear()
	fmt.Fprintln(l.out, "pipegauge:", human.Printable(text))
}

// announceSlowPrefill tells a log why nothing is measured yet, at ever longer intervals.
func (l *progressLine) announceSlowPrefill() func(study.Progress) {
	var since time.Time
	patience := 5 * time.Second
	return func(p study.Progress) {
		switch {
		case p.Phase != "prefill":
			since = time.Time{}
		case since.IsZero():
			since = time.Now()
		case time.Since(since) > patience:
			patience *= 4
			l.notice("prefill under way: " + p.Detail)
		}
	}
}

func (l *progressLine) drawStudy() {
	l.draw(fmt.Sprintf("%s %3.0f%%%s  %s", l.progress.Phase, 100*l.progress.Done, l.figures, l.progress.Detail))
}

// draw replaces the line. It pads with spaces, since not every console knows escape sequences.
func (l *progressLine) draw(text string) {
	if l.terminal == nil {
		return
	}
	width, _, err := term.GetSize(int(l.terminal.Fd()))
	if err != nil || width <= 0 {
		width = helpWidth
	}
	runes := []rune(human.Printable(text))
	runes = runes[:min(len(runes), width-1)]
	fmt.Fprint(l.terminal, "\r", string(runes), strings.Repeat(" ", max(0, min(l.drawn, width-1)-len(runes))))
	l.drawn = len(runes)
}

func (l *progressLine) clear() {
	if l.drawn > 0 {
		l.drawn += len("^C")
		l.draw("")
		fmt.Fprint(l.terminal, "\r")
	}
}
