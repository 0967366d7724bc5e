package report

import (
	"testing"

	"github.com/pipegauge/pipegauge/internal/human"
)

func TestSpelling(t *testing.T) {
	for _, c := range [][2]string{
		{human.Exact(999), "999"}, {human.Exact(1234567), "1,234,567"}, {human.Exact(-123456), "-123,456"},
		{human.Percent(0), "0%"}, {human.Percent(1e-7), "<0.1%"}, {human.Percent(0.999999), ">99.9%"}, {human.Percent(1), "100%"}, {human.Percent(0.123), "12.3%"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
