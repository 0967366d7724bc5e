package report

import (
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
)

// FormatCount is [human.Count].
func FormatCount(n float64) string { return human.Count(n) }

// FormatTime is [human.Time].
func FormatTime(d time.Duration) string { return human.Time(d) }

// FormatBytes is [human.Bytes].
func FormatBytes(n int64) string { return human.Bytes(n) }

// Printable is [human.Printable].
func Printable(text string) string { return human.Printable(text) }
