package report

import (
	"math"
	"testing"
	"time"
)

func TestSpelling(t *testing.T) {
	for _, c := range [][2]string{
		{FormatCount(0), "0"}, {FormatCount(4), "4"}, {FormatCount(0.25), "0.25"}, {FormatCount(12.345), "12.3"},
		{FormatCount(999.7), "1.00k"}, {FormatCount(1234567), "1.23M"}, {FormatCount(999_999), "1.00M"},
		{FormatCount(math.NaN()), "-"}, {FormatCount(math.Inf(1)), "-"},
		{FormatTime(0), "0 ns"}, {FormatTime(412 * time.Microsecond), "412 µs"}, {FormatTime(999_900), "1.00 ms"},
		{FormatTime(9996 * time.Microsecond), "10.0 ms"}, {FormatTime(time.Hour), "3600 s"},
		{FormatBytes(1023), "1023 B"}, {FormatBytes(4096), "4.0 KiB"}, {FormatBytes(1<<20 - 1), "1.0 MiB"},
		{exact(999), "999"}, {exact(1234567), "1,234,567"}, {exact(-123456), "-123,456"},
		{percent(0), "0%"}, {percent(1e-7), "<0.1%"}, {percent(0.999999), ">99.9%"}, {percent(1), "100%"}, {percent(0.123), "12.3%"},
		{Printable("a\tb\nµ키"), "a b µ키"}, {Printable("\x1b[2J\xff\u009b\u202e"), `\x1b[2J\xff\u009b\u202e`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
