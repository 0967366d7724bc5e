// Package human spells figures and outside text for people to read.
package human

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Absent stands for a figure that does not exist.
const Absent = "-"

// Count spells a count or rate to three digits: "950", "12.3k", "1.23M".
func Count(n float64) string {
	if n == math.Trunc(n) && math.Abs(n) < 1000 {
		return strconv.Itoa(int(n))
	}
	return scaled(n, "", "k", "M", "G", "T")
}

// Time spells a time to three digits: "412 µs", "1.50 ms".
func Time(d time.Duration) string {
	if d.Abs() < time.Microsecond {
		return fmt.Sprintf("%d ns", d)
	}
	return scaled(float64(d)/1e3, " µs", " ms", " s")
}

// Bytes spells a size in binary units: "512 B", "4.0 KiB".
func Bytes(n int64) string {
	size := float64(n)
	if math.Abs(size) < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	units := []string{"KiB", "MiB", "GiB", "TiB"}
	for size /= 1024; math.Abs(size) >= 1023.95 && len(units) > 1; size /= 1024 {
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %s", size, units[0])
}

// Printable makes outside text safe for one line of a terminal. Line breaks and tabs become spaces;
// other control characters, marks that reorder text and invalid bytes become escapes such as \x1b.
func Printable(text string) string {
	var safe strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == '\n' || r == '\r' || r == '\t':
			safe.WriteByte(' ')
		case size == 1 && (r == utf8.RuneError || unicode.IsControl(r)):
			fmt.Fprintf(&safe, `\x%02x`, text[0])
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			fmt.Fprintf(&safe, `\u%04x`, r)
		default:
			safe.WriteRune(r)
		}
		text = text[size:]
	}
	return safe.String()
}

func scaled(n float64, units ...string) string {
	if math.IsNaN(n) || math.IsInf(n, 0) {
		return Absent
	}
	for math.Abs(n) >= 999.5 && len(units) > 1 {
		n, units = n/1000, units[1:]
	}
	return Digits(n) + units[0]
}

// Digits spells a number to three digits, with no prefix: "0.553", "12.3", "1234".
func Digits(n float64) string {
	switch size := math.Abs(n); {
	case size >= 1e9 || size < 0.9995:
		return strconv.FormatFloat(n, 'g', 3, 64)
	case size >= 99.95:
		return strconv.FormatFloat(n, 'f', 0, 64)
	case size >= 9.995:
		return strconv.FormatFloat(n, 'f', 1, 64)
	default:
		return strconv.FormatFloat(n, 'f', 2, 64)
	}
}

// Exact spells a count in full: "1,234,567".
func Exact(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Plural spells a count with its noun: "1 node", "1,200 nodes".
func Plural[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Exact(int64(n)) + " " + noun
}

// Percent spells a share, and never rounds to none or all, which would hide the exceptions.
func Percent(share float64) string {
	switch {
	case math.IsNaN(share) || math.IsInf(share, 0):
		return Absent
	case share > 0 && share < 0.001:
		return "<0.1%"
	case share > 0.999 && share < 1:
		return ">99.9%"
	}
	return strings.TrimSuffix(strconv.FormatFloat(100*share, 'f', 1, 64), ".0") + "%"
}

// Micros is [Time] for microseconds.
func Micros(us float64) string { return Time(time.Duration(math.Round(us * 1e3))) }
