package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/units"
)

// The limits of a plan. docs/scenarios.md states them.
const (
	maxDepth       = 100_000
	maxConnections = 100_000
	maxThreads     = 1024
	maxRequests    = 1e15
	maxRate        = 1e9
	maxKeys        = 1 << 40
	maxValueSize   = 512 << 20
	maxKeyLength   = 4096
	maxPerRead     = 10_000
	maxElements    = 1_000_000
	maxRepeat      = 1000
	maxShards      = 100_000
	maxListed      = 256 // items in any list
	maxSpaces      = 32
	maxLabel       = 200
	maxDuration    = 365 * day
	maxWait        = time.Hour // for --timeout, --rtt and --linger
	maxTTL         = 3650 * day

	day = 24 * time.Hour
)

// parser reads one value.
type parser[T any] func(text string) (T, error)

// into makes the apply function of a setting that fills one field.
func into[T any](parse parser[T], field func(*resolver) *T) func(*resolver, string) error {
	return func(r *resolver, text string) (err error) {
		*field(r), err = parse(text)
		return err
	}
}

func verbatim(text string) (string, error) { return text, nil }

func boolean(text string) (bool, error) {
	switch canonical(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, errors.New("expected true or false")
}

// either reads one of two words, of which the second is true.
func either(no, yes string) parser[bool] {
	return func(text string) (bool, error) {
		choice, err := choose(text, []string{no, yes})
		return choice == yes, err
	}
}

func count[T int | int64 | uint64](least, most int64) parser[T] {
	return func(text string) (T, error) {
		n, err := units.Count(text)
		if err == nil && (n < least || n > most) {
			err = fmt.Errorf("must be from %d to %d", least, most)
		}
		return T(n), err
	}
}

func positive(most float64) parser[float64] { return aboveZero(units.Number, most) }

func aboveZero(parse parser[float64], most float64) parser[float64] {
	return func(text string) (float64, error) {
		n, err := parse(text)
		if err == nil && (n <= 0 || n > most) {
			err = fmt.Errorf("must be above 0 and at most %.0f", most)
		}
		return n, err
	}
}

func duration(least, most time.Duration) parser[time.Duration] {
	return func(text string) (time.Duration, error) {
		d, err := units.Duration(text)
		if err == nil && (d < least || d > most) {
			err = fmt.Errorf("must be from %s to %s", units.FormatDuration(least), units.FormatDuration(most))
		}
		return d, err
	}
}

// itemError is a fault in one item of a list.
type itemError struct {
	item string
	err  error
}

func (e itemError) Error() string { return fmt.Sprintf("in %s: %v", quoted(e.item), e.err) }

// each reads a list separated by commas, and names the item that is wrong.
func each[T any](parse parser[T]) parser[[]T] {
	return func(text string) ([]T, error) {
		if err := checkCommas(text); err != nil {
			return nil, err
		}
		items := strings.Split(text, ",")
		if len(items) > maxListed {
			return nil, fmt.Errorf("has more than %d items", maxListed)
		}
		parsed := make([]T, len(items))
		for i, item := range items {
			var err error
			item = strings.TrimSpace(item)
			if parsed[i], err = parse(item); err != nil {
				if mayBeOneNumber(text) {
					err = fmt.Errorf("%w (commas divide a list: write one number without commas, and with a point for decimals)", err)
				}
				if len(items) > 1 {
					err = itemError{item, err}
				}
				return nil, err
			}
		}
		return parsed, nil
	}
}

// ascending reads a list into order, without repeats.
func ascending(parse parser[int]) parser[[]int] {
	return func(text string) ([]int, error) {
		numbers, err := each(parse)(text)
		slices.Sort(numbers)
		return slices.Compact(numbers), err
	}
}

// alone reads one item as a list.
func alone[T any](parse parser[T]) parser[[]T] {
	return func(text string) ([]T, error) {
		if plain, isGrouped := units.Ungrouped(text); isGrouped {
			return nil, fmt.Errorf("takes one value here, not a list: write a number without commas, as %s", quoted(plain))
		}
		if strings.Contains(text, ",") {
			return nil, errors.New("takes one value here, not a list")
		}
		return each(parse)(text)
	}
}

func mapped[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
