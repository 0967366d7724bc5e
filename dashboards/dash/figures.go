package dash

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/dashboards/internal/pilot"
	"github.com/pipegauge/pipegauge/report"
)

const absent = "-"

func count(n int64) string          { return report.FormatCount(float64(n)) }
func perSecond(rate float64) string { return report.FormatCount(rate) + "/s" }
func micros(us float64) string      { return report.FormatTime(time.Duration(math.Round(us * 1e3))) }
func factor(n float64) string       { return fmt.Sprintf("%.1f×", n) }
func timeOf(us *float64) string     { return spell(us, micros, absent) }

// percent never rounds to none or all, which would hide the exceptions.
func percent(share float64) string {
	switch {
	case share > 0 && share < 0.001:
		return "<0.1%"
	case share > 0.999 && share < 1:
		return ">99.9%"
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", 100*share), ".0") + "%"
}

// spell spells a figure that may not exist.
func spell[T any](figure *T, how func(T) string, otherwise string) string {
	if figure == nil {
		return otherwise
	}
	return how(*figure)
}

// unlessZero leaves a cell blank, so that a column of nothing takes no room.
func unlessZero(n int64) string { return when(n != 0, count(n)) }

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func faint(text string) []paint.Span { return []paint.Span{paint.In(paint.Faint, text)} }

// addressOf is a target without its scheme.
func addressOf(target string) string {
	_, address, _ := strings.Cut(target, ":")
	return strings.TrimPrefix(address, "//")
}

// alarmed is the style of something that has failures.
func alarmed(counts *report.Counts) tcell.Style {
	if pilot.Failed(counts) > 0 {
		return paint.Red
	}
	return paint.Plain
}

// terse drops what a round figure on an axis can do without: "2.00 ms" becomes "2ms".
func terse(figure string) string {
	unit := strings.TrimLeft(figure, "0123456789.")
	number := strings.TrimSuffix(figure, unit)
	if strings.Contains(number, ".") {
		number = strings.TrimSuffix(strings.TrimRight(number, "0"), ".")
	}
	return number + strings.TrimSpace(unit)
}

func countMark(n float64) string { return terse(report.FormatCount(n)) }
func timeMark(us float64) string { return terse(micros(us)) }

// setting spells one entry of the line of settings, with the key that changes it, if any.
func setting(key, name, value string) []paint.Span {
	if value == "" {
		return nil
	}
	return []paint.Span{
		paint.In(keyStyle, when(key != "", key+" ")), paint.In(paint.Faint, when(name != "", name+" ")),
		paint.In(paint.Bold, value), paint.In(paint.Plain, "  "),
	}
}
