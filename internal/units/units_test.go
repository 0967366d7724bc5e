package units_test

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/pipegauge/pipegauge/internal/units"
)

func check[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad map[string]string) {
	t.Helper()
	for text, want := range good {
		if got, err := parse(text); got != want || err != nil {
			t.Errorf("%q gives %v, %v; want %v", text, got, err, want)
		}
	}
	for text, cause := range bad {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %v, %v; want an error with %q", text, got, err, cause)
		}
	}
}

func TestCount(t *testing.T) {
	check(t, units.Count,
		map[string]int64{
			"0": 0, "010": 10, "  10k  ": 10_000, "10K": 10_000, "1.1k": 1100, "2M": 2e6, "1e6": 1e6, "1_000": 1000,
			"2^40": 1 << 40, "16.0": 16, "9007199254740993": 9007199254740993,
		},
		map[string]string{
			"": "expected", "NaN": "expected", "inf": "expected", "0x10": "expected", "1,000": "expected", "4KiB": "expected",
			"-1": "negative", "1.5": "whole", "2^63": "too large", "1e999": "too large", "1e99999999": "expected",
		})
}

func TestNumber(t *testing.T) {
	check(t, units.Number,
		map[string]float64{".5": 0.5, "5.": 5, "2.5k": 2500, "1e-3": 0.001},
		map[string]string{"nan": "expected", "-0.5": "negative", "1e999": "too large", ".": "expected"})
}

func TestSize(t *testing.T) {
	check(t, units.Size,
		map[string]int64{"100": 100, "100B": 100, "4k": 4000, "4kB": 4000, "4KiB": 4096, "4 kib": 4096, "1.5MiB": 3 << 19},
		map[string]string{"4 pages": "expected", "0.1KiB": "whole", "-4": "negative"})
}

func TestShare(t *testing.T) {
	check(t, units.Share,
		map[string]float64{"0": 0, "1": 1, "0.8": 0.8, "80%": 0.8, "80 %": 0.8},
		map[string]string{"80": "from 0 to 1", "101%": "from 0 to 1", "-1%": "from 0 to 1", "NaN": "from 0 to 1"})
}

func TestDuration(t *testing.T) {
	check(t, units.Duration,
		map[string]time.Duration{
			"0": 0, "200us": 200_000, "200µs": 200_000, "10 S": 10 * time.Second, "1d": 24 * time.Hour, "1.5d12h": 48 * time.Hour,
		},
		map[string]string{
			"10": "10s or 10ms", "0.5": "needs a unit", "": "expected", "-1s": "negative", "1d-1h": "expected",
			"999999d": "too large", "99999d2000000h": "too large", "9999999h": "expected",
		})
}

func TestFormattedDurationReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		unit := rapid.SampledFrom([]time.Duration{1, time.Microsecond, time.Second, time.Minute, time.Hour}).Draw(t, "unit")
		want := unit * time.Duration(rapid.IntRange(0, 10_000).Draw(t, "n"))
		if got, err := units.Duration(units.FormatDuration(want)); got != want || err != nil {
			t.Fatalf("%q gives %v, %v; want %v", units.FormatDuration(want), got, err, want)
		}
	})
}
