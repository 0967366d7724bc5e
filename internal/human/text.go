package human

import (
	"math"
	"slices"
	"strings"

	"github.com/rivo/uniseg"
)

// Bar draws a share of some columns, to an eighth of a column.
func Bar(share float64, columns int) string {
	n := Eighths(share, columns)
	return strings.Repeat("█", n/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[n%8]
}

// Eighths is how much of some cells a share fills. Anything above nothing shows.
func Eighths(share float64, cells int) int {
	if !(share > 0) || cells <= 0 {
		return 0
	}
	return max(1, int(math.Round(min(share, 1)*float64(8*cells))))
}

// Wrap makes text [Printable] and breaks it at spaces, and inside a word only where it is longer than a line.
// It returns at least one line.
func Wrap(text string, room int) []string {
	if text = Printable(text); uniseg.StringWidth(text) <= room {
		return []string{text}
	}
	var lines []string
	line, used := "", 0
	for _, word := range words(text) {
		if used > 0 && used+1+uniseg.StringWidth(word) > room {
			lines, line, used = append(lines, line), "", 0
		} else if used > 0 {
			line, used = line+" ", used+1
		}
		for letters := uniseg.NewGraphemes(word); letters.Next(); {
			if used > 0 && used+letters.Width() > room {
				lines, line, used = append(lines, line), "", 0
			}
			line, used = line+letters.Str(), used+letters.Width()
		}
	}
	return append(lines, line)
}

// words splits text at spaces, but keeps a unit with its figure.
func words(text string) []string {
	units := []string{"ns", "µs", "ms", "s", "B", "KiB", "MiB", "GiB"}
	var all []string
	for word := range strings.FieldsSeq(text) {
		if len(all) > 0 && slices.Contains(units, strings.TrimRight(word, ".,;:)")) {
			all[len(all)-1] += " " + word
		} else {
			all = append(all, word)
		}
	}
	return all
}
