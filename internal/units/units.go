// Package units reads and writes quantities as people type them: 10k, 4KiB, 1d, 80%.
// No quantity is negative. Errors say what was expected and leave it to the caller to quote the text.
package units

import (
	"cmp"
	"errors"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	errNegative = errors.New("must not be negative")
	errTooLarge = errors.New("is too large")

	// The exponents are kept short so that no text can ask for a huge big.Rat.
	quantity  = regexp.MustCompile(`^(?:2\^(\d{1,2})|((?:\d[\d_]{0,30}(?:\.\d{0,30})?|\.\d{1,30})(?:e[+-]?\d{1,3})?))\s*(\S*)$`)
	days      = regexp.MustCompile(`^(\d+(?:\.\d+)?)d(.*)$`)
	word      = regexp.MustCompile(`\pL+`)
	perSecond = regexp.MustCompile(`(?i)\s*(?:(?:ops|req)?/s(?:ec(?:ond)?)?|[qr]ps|ops)\s*$`)

	timeWords = map[string]string{
		"nsec": "ns", "nanosecond": "ns", "usec": "us", "µsec": "us", "microsecond": "us", "msec": "ms", "millisecond": "ms",
		"sec": "s", "second": "s", "min": "m", "minute": "m", "hr": "h", "hour": "h", "day": "d",
	}

	numberUnits = map[string]int64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
	sizeUnits   = map[string]int64{
		"": 1, "b": 1, "k": 1e3, "kb": 1e3, "m": 1e6, "mb": 1e6, "g": 1e9, "gb": 1e9,
		"ki": 1 << 10, "kib": 1 << 10, "mi": 1 << 20, "mib": 1 << 20, "gi": 1 << 30, "gib": 1 << 30,
	}
)

// scaled reads a number with one of the given suffixes, exactly.
func scaled(text string, suffixes map[string]int64, expected string) (*big.Rat, error) {
	text, negative := strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), "-")
	match := quantity.FindStringSubmatch(text)
	if match == nil || suffixes[match[3]] == 0 {
		return nil, cmp.Or(separatorError(text), errors.New("expected "+expected))
	}
	if negative {
		return nil, errNegative
	}
	n := new(big.Rat)
	if power, err := strconv.Atoi(match[1]); err == nil {
		n.SetFloat64(math.Ldexp(1, power))
	} else {
		n.SetString(strings.ReplaceAll(match[2], "_", ""))
	}
	return n.Mul(n, big.NewRat(suffixes[match[3]], 1)), nil
}

func whole(n *big.Rat, err error) (int64, error) {
	switch {
	case err != nil:
		return 0, err
	case !n.IsInt():
		return 0, errors.New("must be a whole number")
	case !n.Num().IsInt64():
		return 0, errTooLarge
	}
	return n.Num().Int64(), nil
}

// Number reads a number such as 0.5, 1e6 or 2.5k. The suffixes are k, M, G and T, in either case.
func Number(text string) (float64, error) {
	n, err := scaled(text, numberUnits, "a number such as 0.5, 500, 10k or 2M")
	if err != nil {
		return 0, err
	}
	f, _ := n.Float64()
	if math.IsInf(f, 0) {
		return 0, errTooLarge
	}
	return f, nil
}

// Rate reads a [Number] of commands a second, which may say so: 10k, 10k/s, 10k ops/sec.
func Rate(text string) (float64, error) { return Number(perSecond.ReplaceAllString(text, "")) }

// Count reads a whole number such as 500, 10k or 2^40.
func Count(text string) (int64, error) {
	return whole(scaled(text, numberUnits, "a whole number such as 16, 10k or 2M"))
}

// Size reads a number of bytes. 4k and 4kB are 4,000; 4KiB is 4,096.
func Size(text string) (int64, error) {
	return whole(scaled(text, sizeUnits, "a size such as 100, 4KiB or 1MiB"))
}

// Share reads a number from 0 to 1, or a percentage.
func Share(text string) (float64, error) {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	if fraction, found := strings.CutPrefix(number, "0,"); found && !percent {
		number = "0." + fraction
	}
	share, err := Number(number)
	if percent {
		share /= 100
	}
	if err != nil || share > 1 {
		return 0, cmp.Or(separatorError(text), errors.New("expected a share from 0 to 1, such as 0.8 or 80%"))
	}
	return share, nil
}

// Duration reads what [time.ParseDuration] does, days, and units as words: 200us, 1m30s, 1d12h, 5min. Only 0 needs no unit.
func Duration(text string) (time.Duration, error) {
	text = strings.ToLower(strings.Join(strings.Fields(text), ""))
	if strings.HasPrefix(text, "-") {
		return 0, errNegative
	}
	text = word.ReplaceAllStringFunc(text, func(unit string) string { return cmp.Or(timeWords[strings.TrimSuffix(unit, "s")], unit) })
	var long time.Duration
	if match := days.FindStringSubmatch(text); match != nil {
		n, err := strconv.ParseFloat(match[1], 64)
		if err != nil || n > 100_000 {
			return 0, errTooLarge
		}
		long, text = time.Duration(n*float64(24*time.Hour)), "0s"+match[2]
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		if _, err := strconv.ParseUint(strings.Replace(text, ".", "", 1), 10, 32); err == nil {
			return 0, errors.New("needs a unit, as in " + text + "s or " + text + "ms")
		}
		return 0, cmp.Or(separatorError(text), errors.New("expected a time such as 200us, 50ms, 10s or 5m"))
	}
	if d+long < 0 {
		return 0, errTooLarge
	}
	return d + long, nil
}

// FormatDuration writes d in ASCII and without idle parts, so that [Duration] reads it back: 500us, 1m, 30d.
func FormatDuration(d time.Duration) string {
	const day = 24 * time.Hour
	if d > 0 && d%day == 0 {
		return strconv.FormatInt(int64(d/day), 10) + "d"
	}
	return strings.NewReplacer("µ", "u", "h0m0s", "h", "m0s", "m").Replace(d.String())
}
