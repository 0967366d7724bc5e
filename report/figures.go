package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// absent stands for a figure that does not exist.
const absent = "-"

// FormatCount spells a count or rate to three digits: "950", "12.3k", "1.23M".
func FormatCount(n float64) string {
	if n == math.Trunc(n) && math.Abs(n) < 1000 {
		return strconv.Itoa(int(n))
	}
	return scaled(n, 1000, "", "k", "M", "G", "T")
}

// FormatTime spells a time to three digits: "412 µs", "1.50 ms".
func FormatTime(d time.Duration) string {
	if d.Abs() < time.Microsecond {
		return fmt.Sprintf("%d ns", d)
	}
	return scaled(float64(d)/1e3, 1000, " µs", " ms", " s")
}

// FormatBytes spells a size in binary units: "512 B", "4.0 KiB".
func FormatBytes(n int64) string {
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

func scaled(n, step float64, units ...string) string {
	if !finite(n) {
		return absent
	}
	for math.Abs(n) >= step-0.5 && len(units) > 1 {
		n, units = n/step, units[1:]
	}
	return threeDigits(n) + units[0]
}

func threeDigits(n float64) string {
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

func finite(n float64) bool { return !math.IsNaN(n) && !math.IsInf(n, 0) }

// exact spells a count in full: "1,234,567".
func exact(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func counted[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return exact(int64(n)) + " " + noun
}

func micros(us float64) string { return FormatTime(time.Duration(math.Round(us * 1e3))) }
func seconds(s float64) string { return micros(s * 1e6) }
func rate(n float64) string    { return FormatCount(n) + "/s" }
func factor(n float64) string  { return threeDigits(n) + "×" }

// percent never rounds to none or all, which would hide the exceptions.
func percent(share float64) string {
	switch {
	case !finite(share):
		return absent
	case share > 0 && share < 0.001:
		return "<0.1%"
	case share > 0.999 && share < 1:
		return ">99.9%"
	}
	return strings.TrimSuffix(strconv.FormatFloat(100*share, 'f', 1, 64), ".0") + "%"
}

// plusMinus leaves the decimal out of a wide margin.
func plusMinus(share float64) string {
	if share >= 0.1 && finite(share) {
		share = math.Round(100*share) / 100
	}
	return "±" + percent(share)
}

// optional spells a figure that may not exist.
func optional[T any](figure *T, spell func(T) string) string {
	if figure == nil {
		return absent
	}
	return spell(*figure)
}

// ratio is NaN where the whole is zero, so that it is spelled as absent.
func ratio[T int64 | float64](part, whole T) float64 {
	if whole == 0 {
		return math.NaN()
	}
	return float64(part) / float64(whole)
}
