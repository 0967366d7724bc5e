package human

import (
	"math"
	"testing"
	"time"
)

func TestSpelling(t *testing.T) {
	for _, c := range [][2]string{
		{Count(0), "0"}, {Count(4), "4"}, {Count(0.25), "0.25"}, {Count(12.345), "12.3"},
		{Count(999.7), "1.00k"}, {Count(1234567), "1.23M"}, {Count(999_999), "1.00M"},
		{Count(math.NaN()), "-"}, {Count(math.Inf(1)), "-"},
		{Time(0), "0 ns"}, {Time(412 * time.Microsecond), "412 µs"}, {Time(999_900), "1.00 ms"},
		{Time(9996 * time.Microsecond), "10.0 ms"}, {Time(time.Hour), "3600 s"},
		{Bytes(1023), "1023 B"}, {Bytes(4096), "4.0 KiB"}, {Bytes(1<<20 - 1), "1.0 MiB"},
		{Printable("a\tb\nµ키"), "a b µ키"}, {Printable("\x1b[2J\xff\u009b\u202e"), `\x1b[2J\xff\u009b\u202e`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
