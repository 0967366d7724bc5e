// Package gate judges results against conditions such as p99<2ms.
package gate

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/units"
)

type figure int

const (
	percentile figure = iota
	mean
	throughput
	errorCount
	errorRate
	hitRatio
	unsent
)

// Condition is a bound on one figure: any percentile (p99, p99.9, p999), min, mean, max, throughput,
// errors (a count, or a rate with %), error-rate, hit-ratio or unsent.
type Condition struct {
	text       string
	written    string // if text says it in another way
	figure     figure
	percentile float64
	operator   string
	bound      float64 // nanoseconds, commands, or a share
}

var (
	conditionForm  = regexp.MustCompile(`^([^<>=:]+)(<=|>=|==|<|>|=|:)([^<>=]+)$`)
	percentileForm = regexp.MustCompile(`^p(100|\d\d?(?:\.\d+)?)$|^p(9\d)(\d+)$`)
)

// Parse reads conditions separated by commas.
func Parse(text string) ([]Condition, error) {
	text, err := withoutCommas(text)
	if err != nil {
		return nil, err
	}
	var conditions []Condition
	for part := range strings.SplitSeq(text, ",") {
		var c Condition
		if err := c.parse(part); err != nil {
			return nil, err
		}
		conditions = append(conditions, c)
	}
	return conditions, nil
}

// Join spells conditions as [Parse] reads them.
func Join(conditions []Condition) string {
	texts := make([]string, len(conditions))
	for i, c := range conditions {
		texts[i] = c.text
	}
	return strings.Join(texts, ",")
}

func (c Condition) String() string { return c.text }

// parse reads one condition.
func (c *Condition) parse(text string) error {
	compact := operatorSpellings.Replace(strings.Join(strings.Fields(text), ""))
	parts := conditionForm.FindStringSubmatch(compact)
	if parts == nil {
		return fmt.Errorf("%q is not a condition such as 'p99<2ms' or 'throughput>100k' (a shell needs the quotes)", text)
	}
	*c = Condition{text: compact, operator: parts[2]}
	err := c.setFigure(strings.ReplaceAll(strings.ToLower(parts[1]), "_", "-"))
	if err == nil {
		err = c.setBound(parts[3])
	}
	if err != nil {
		return fmt.Errorf("condition %q: %w", compact, err)
	}
	c.takeAsBound(parts[1], parts[3])
	return nil
}

func (c *Condition) setFigure(name string) error {
	figures := map[string]figure{
		"mean": mean, "throughput": throughput, "errors": errorCount, "error-rate": errorRate,
		"hit-ratio": hitRatio, "unsent": unsent,
	}
	if known, ok := figures[name]; ok {
		c.figure = known
		return nil
	}
	if known, ok := map[string]float64{"min": 0, "median": 50, "max": 100}[name]; ok {
		c.percentile = known
		return nil
	}
	digits := percentileForm.FindStringSubmatch(name)
	if digits == nil {
		return fmt.Errorf("unknown figure %q; use a percentile such as p99 or p99.9, min, mean, max, "+
			"throughput, errors, error-rate, hit-ratio or unsent", name)
	}
	if digits[1] == "" {
		digits[1] = digits[2] + "." + digits[3]
	}
	var err error
	c.percentile, err = strconv.ParseFloat(digits[1], 64)
	return err
}

func (c *Condition) setBound(text string) (err error) {
	if c.figure == errorCount && strings.HasSuffix(text, "%") {
		c.figure = errorRate
	}
	switch c.figure {
	case percentile, mean:
		limit, err := units.Duration(text)
		if err != nil {
			return fmt.Errorf("%q is not a time with a unit, such as 500us or 2ms", text)
		}
		c.bound = float64(limit)
	case errorRate, hitRatio:
		c.bound, err = units.Share(text)
	case throughput:
		c.bound, err = units.Rate(text)
	case errorCount, unsent:
		if c.bound, err = units.Number(text); err == nil && c.bound != math.Trunc(c.bound) {
			err = errors.New("a count is a whole number; a rate of errors takes %, as in errors<0.1%")
		}
	}
	return err
}

// Percentile returns the percentile (0 to 100) that the condition bounds, if it bounds one.
func (c Condition) Percentile() (float64, bool) { return c.percentile, c.figure == percentile }

// BoundsErrors reports whether the condition is on the count or the rate of failed commands.
func (c Condition) BoundsErrors() bool { return c.figure == errorCount || c.figure == errorRate }
