package plan

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/workload"
)

// rate is the steps of --rate. Either all have a duration or none has.
type rate []workload.Stage

// stepsOrNumber matches 1,500, which could be either.
var stepsOrNumber = regexp.MustCompile(`^\d{1,2},\d{3}$`)

func parseRate(text string) (rate, error) {
	if stepsOrNumber.MatchString(text) && checkCommas(text) == nil {
		return nil, errors.New("write one rate without commas, or give each step its time, as in 50:5s,500:5s")
	}
	steps, err := each(parseStep)(text)
	if err != nil {
		return nil, err
	}
	var highest float64
	for _, step := range steps {
		if (step.Duration == 0) != (steps[0].Duration == 0) {
			return nil, errors.New("give a time to every step, or to none")
		}
		highest = max(highest, step.From, step.To)
	}
	if highest == 0 {
		return nil, errors.New("must be above 0; leave it out to send as fast as replies allow")
	}
	if rate(steps).length() > maxDuration {
		return nil, fmt.Errorf("lasts longer than %s", units.FormatDuration(maxDuration))
	}
	return steps, nil
}

// parseStep reads RATE or FROM..TO, with an optional :TIME.
func parseStep(text string) (step workload.Stage, err error) {
	rates, length, timed := strings.Cut(text, ":")
	if timed {
		if step.Duration, err = duration(time.Millisecond, maxDuration)(length); err != nil {
			return step, err
		}
	}
	step.From, step.To, err = span(rates, func(text string) (float64, error) {
		n, err := units.Rate(text)
		if n > maxRate {
			err = errors.New("must be at most 1G a second")
		}
		return n, err
	})
	return step, err
}

// span reads A..B, A-B or a lone A, which is A..A.
func span[T any](text string, parse parser[T]) (from, to T, err error) {
	if from, err = parse(text); err == nil {
		return from, from, nil
	}
	low, high, found := strings.Cut(text, "..")
	if !found {
		low, high, found = strings.Cut(text, "-")
	}
	if !found || low == "" {
		return from, to, err
	}
	if from, err = parse(low); err == nil {
		to, err = parse(high)
	}
	return from, to, err
}

// length is 0 unless the steps have durations.
func (r rate) length() time.Duration { return workload.Schedule{Stages: r}.Duration() }

// over fits the steps to d. Steps without durations share it evenly; others are cut short, or the last rate is held.
func (r rate) over(d time.Duration) []workload.Stage {
	var stages []workload.Stage
	left := d
	for i, step := range r {
		if step.Duration == 0 {
			step.Duration = left / time.Duration(len(r)-i)
		}
		if step.Duration > left {
			step.To = step.From + (step.To-step.From)*left.Seconds()/step.Duration.Seconds()
			step.Duration = left
		}
		if step.Duration > 0 {
			stages = append(stages, step)
		}
		left -= step.Duration
	}
	if last := r[len(r)-1].To; left > 0 {
		stages = append(stages, workload.Stage{Duration: left, From: last, To: last})
	}
	return stages
}

// timeFor is how long the steps must last to offer n commands.
func (r rate) timeFor(n int64) (time.Duration, error) {
	length, missing := r.length(), float64(n)
	var perSecond float64
	if length > 0 {
		perSecond = r[len(r)-1].To
		if missing -= (workload.Schedule{Stages: r}).Expected(length); missing <= 0 {
			return length, nil
		}
	} else {
		for _, step := range r {
			perSecond += (step.From + step.To) / 2 / float64(len(r))
		}
	}
	more := missing / perSecond
	if more > (maxDuration - length).Seconds() {
		return 0, fmt.Errorf("would not send %d requests within %s", n, units.FormatDuration(maxDuration))
	}
	// A nanosecond a step makes up for rounding down their shares.
	return length + time.Duration(math.Ceil(more*1e9)) + time.Duration(len(r)-1), nil
}
