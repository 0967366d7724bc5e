package gate

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/pipegauge/pipegauge/internal/units"
)

// commaNumber matches a number that holds commas, with its unit. No condition begins with a digit,
// so such a comma never divides two.
var commaNumber = regexp.MustCompile(`[\d.]*\d(?:,\d+)+(?:\.\d+)?(?: [nuµμm]?s\b| %|[\pL%]*)`)

// withoutCommas respells 100,000 and 1,5ms. It refuses 1,500ms, which could be either kind.
func withoutCommas(text string) (plain string, err error) {
	plain = commaNumber.ReplaceAllStringFunc(text, func(number string) string {
		whole, isGrouped := units.Ungrouped(number)
		decimal := strings.Replace(number, ",", ".", 1)
		canBeDecimal := strings.Count(number, ",") == 1 && !strings.Contains(number, ".")
		hasUnit := strings.TrimRight(number, "0123456789") == number
		switch {
		case isGrouped && canBeDecimal && hasUnit:
			err = fmt.Errorf("the comma in %q could mean %s or %s: write one of those", number, whole, decimal)
		case isGrouped:
			return whole
		case !canBeDecimal || !hasUnit && !isFraction(text, number):
			err = fmt.Errorf("write the number %q without commas", number)
		}
		return decimal
	})
	return plain, err
}

// isFraction reports whether a number without a unit is a share, as 0,9 is, or a percentile, as in p99,9.
func isFraction(text, number string) bool {
	return strings.HasPrefix(number, "0,") || strings.Contains(strings.ToLower(text), "p"+number)
}

// operatorSpellings also drop the colon of "p99: <2ms".
var operatorSpellings = strings.NewReplacer("≤", "<=", "≥", ">=", "=<", "<=", "=>", ">=", ":<", "<", ":>", ">", ":=", "=", ":≤", "<=", ":≥", ">=")

// takeAsBound gives "p99: 50ms" and "p99=50ms" the direction in which the figure is good, since no measurement is
// exactly a given time or rate. A count can be exact, so its = stays.
func (c *Condition) takeAsBound(name, bound string) {
	isCount := c.figure == errorCount || c.figure == unsent
	switch {
	case c.operator != ":" && c.operator != "=", c.operator == "=" && isCount:
		return
	case c.operator == "=" && (c.figure == errorRate && c.bound == 0 || c.figure == hitRatio && c.bound == 1):
		return // the bound says the same
	case c.operator == "=":
		c.written = c.text
	}
	if c.operator = "<="; c.figure == throughput || c.figure == hitRatio {
		c.operator = ">="
	}
	c.text = name + c.operator + bound
}

// Note says how a condition was read, if that may not be what was meant, and is otherwise empty.
func (c Condition) Note() string {
	isExact := c.operator == "=" || c.operator == "=="
	switch {
	case c.figure == percentile && c.percentile > 0 && c.percentile < 1:
		return fmt.Sprintf("%s is judged at percentile %g, near the fastest command; you may mean p%.6g", c.text, c.percentile, 100*c.percentile)
	case c.written != "":
		return fmt.Sprintf("%s is read as %s", c.written, c.text)
	case c.figure == errorRate && c.bound == 1 && !strings.HasSuffix(c.text, "%"):
		return c.text + " bounds errors at 100%; you may mean 1%"
	case isExact && c.bound > 0 && (c.figure != hitRatio || c.bound < 1):
		return c.text + " is met only by exactly that figure; < or > makes it a bound"
	}
	return ""
}
