package dash

import (
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/report"
)

const absent = "-"

func count(n int64) string          { return human.Count(float64(n)) }
func perSecond(rate float64) string { return human.Count(rate) + "/s" }
func timeOf(us *float64) string     { return spell(us, human.Micros, absent) }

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

// failureStyle is the style of something that has failures.
func failureStyle(counts *report.Counts) tcell.Style {
	if counts.Failed() > 0 {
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

func countMark(n float64) string { return terse(human.Count(n)) }
func timeMark(us float64) string { return terse(human.Micros(us)) }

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
