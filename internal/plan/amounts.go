package plan

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/workload"
)

// scale is a kind of amount: sizes or lifetimes.
type scale struct {
	one  parser[uint32]
	tail uint32 // where a log-normal is cut off, unless the user says otherwise or the median is near it
	most uint32
}

var (
	// The tail stays within memcached's default limit on an item.
	sizes     = scale{one: parseSize, tail: 1_000_000, most: maxValueSize}
	lifetimes = scale{one: parseLifetime, tail: uint32(30 * day / time.Second), most: uint32(maxTTL / time.Second)}
)

func parseSize(text string) (uint32, error) {
	n, err := units.Size(text)
	if n > maxValueSize {
		return 0, fmt.Errorf("must be at most %dMiB", maxValueSize>>20)
	}
	return uint32(n), err
}

// parseLifetime takes a bare number as seconds, as the servers do.
func parseLifetime(text string) (uint32, error) {
	text = strings.TrimSpace(text)
	if text != "" && strings.Trim(text, "0123456789.") == "" {
		text += "s"
	}
	d, err := duration(0, maxTTL)(text)
	if err == nil && d%time.Second != 0 {
		err = errors.New("must be whole seconds")
	}
	return uint32(d / time.Second), err
}

func (s scale) parse(text string) (workload.Amount, error) {
	if name, parameters, _ := strings.Cut(text, ":"); strings.ReplaceAll(canonical(name), "-", "") == "lognormal" {
		return s.parseLogNormal(strings.Split(parameters, ":"))
	}
	if strings.Contains(text, ":") {
		return workload.Amount{}, errors.New("a colon belongs to lognormal:MEDIAN:SIGMA; write a weight as 100=9, and a range as 100..200")
	}
	ranges, err := each(s.parseRange)(text)
	ranges = slices.DeleteFunc(ranges, func(r workload.Range) bool { return r.Weight == 0 })
	if err == nil && len(ranges) == 0 {
		err = errNoWeight
	}
	return workload.Amount{Ranges: ranges}, err
}

func (s scale) parseRange(text string) (r workload.Range, err error) {
	if text, r.Weight, err = weighted(text); err != nil {
		return r, err
	}
	if r.Min, r.Max, err = span(text, s.one); err == nil && r.Min > r.Max {
		err = errors.New("a range goes from low to high")
	}
	return r, err
}

func (s scale) parseLogNormal(parameters []string) (amount workload.Amount, err error) {
	if len(parameters) < 2 || len(parameters) > 3 {
		return amount, errors.New("expected lognormal:MEDIAN:SIGMA or lognormal:MEDIAN:SIGMA:MAX")
	}
	median, err := s.one(parameters[0])
	if err != nil {
		return amount, fmt.Errorf("the median: %w", err)
	}
	if amount.Sigma, err = positive(5)(withPoint(parameters[1])); err != nil {
		return amount, fmt.Errorf("sigma: %w", err)
	}
	amount.Median = float64(median)
	// One draw in 3.5 million lies beyond five sigma.
	most := uint32(min(math.Ceil(amount.Median*math.Exp(5*amount.Sigma)), max(float64(s.tail), 8*amount.Median), float64(s.most)))
	if len(parameters) == 3 {
		if most, err = s.one(parameters[2]); err != nil {
			return amount, fmt.Errorf("the maximum: %w", err)
		}
	}
	if median == 0 || most < median {
		return amount, errors.New("the median must be above 0 and at most the maximum")
	}
	amount.Ranges = []workload.Range{{Min: 1, Max: most, Weight: 1}}
	return amount, nil
}
