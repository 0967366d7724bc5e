package units

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	// grouped matches 1,000 and 1.000.000, the same with spaces or apostrophes, and India's 1,00,000.
	grouped      = regexp.MustCompile(`^([1-9]\d{0,2}(?:(?:[,'’ \x{a0}\x{202f}]\d{3})+|(?:\.\d{3}){2,}|(?:,\d\d)+,000))([^\d,.]*|\.\d+\D*)$`)
	decimalComma = regexp.MustCompile(`^\d+,\d+[^\d,.]*$`)
	notDigit     = regexp.MustCompile(`\D`)
)

// Ungrouped returns a number such as 2,500,000 without the marks between its thousands, if it has any.
func Ungrouped(text string) (string, bool) {
	match := grouped.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return text, false
	}
	return notDigit.ReplaceAllString(match[1], "") + match[2], true
}

// separatorError explains a number that is unreadable because of how its digits are divided, or is nil.
func separatorError(text string) error {
	const longest = 32
	text = strings.TrimSpace(text)
	switch plain, isGrouped := Ungrouped(text); {
	case len(text) > longest:
	case isGrouped:
		return fmt.Errorf("expected one number, without commas or other marks between its thousands, such as %q", plain)
	case decimalComma.MatchString(text):
		return errors.New("expected one number, with a decimal point in place of the comma")
	}
	return nil
}
