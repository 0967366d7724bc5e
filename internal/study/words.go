package study

import (
	"fmt"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/human"
)

func micros(d time.Duration) float64      { return float64(d) / 1e3 }
func fromMicros(us float64) time.Duration { return time.Duration(us * 1e3) }
func seconds(s float64) time.Duration     { return time.Duration(s * 1e9) }

func perSecond(rate float64) string { return human.Count(rate) + " commands/s" }

func times(factor float64) string {
	if factor >= 10 {
		return fmt.Sprintf("%.0f×", factor)
	}
	return fmt.Sprintf("%.1f×", factor)
}

func joinWithAnd(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

// prose collects sentences.
type prose []string

func (p *prose) say(format string, args ...any) { *p = append(*p, fmt.Sprintf(format, args...)) }
func (p *prose) String() string                 { return strings.Join(*p, " ") }
