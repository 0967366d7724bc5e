package plan

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/units"
	"github.com/pipegauge/pipegauge/workload"
)

// DefaultPrefix begins the keys of a workload that has no prefix of its own.
const DefaultPrefix = workload.DefaultPrefix

const maxWeight = 1e12

var errNoWeight = errors.New("needs a weight above 0")

// weighted splits ITEM=WEIGHT. The weight is 1 if there is none.
func weighted(text string) (item string, weight float64, err error) {
	item, number, found := strings.Cut(text, "=")
	if !found {
		return item, 1, nil
	}
	weight, err = units.Number(strings.TrimSuffix(number, "%"))
	if err == nil && weight > maxWeight {
		err = errors.New("is too large")
	}
	if err != nil {
		err = fmt.Errorf("the weight: %w", err)
	}
	return strings.TrimSpace(item), weight, err
}

func operationNames() []string {
	return mapped(workload.Kinds(), workload.Kind.String)
}

var (
	// looseDivider matches the space or semicolon in "get=9 set=1".
	looseDivider = regexp.MustCompile(`([\d%])[\s;]+(\pL[\w-]+\s*=)`)
	// looseWeight matches the space in "get 80%".
	looseWeight = regexp.MustCompile(`(\pL)\s+(\d)`)
	bareRatio   = regexp.MustCompile(`^\s*[\d.]+%?\s*[:/]\s*[\d.]+%?\s*$`)
)

func parseMix(text string) ([]workload.Share, error) {
	if bareRatio.MatchString(text) {
		return nil, errors.New("name the operation of each weight, as in get=9,set=1")
	}
	text = looseWeight.ReplaceAllString(strings.ReplaceAll(text, ":", "="), "$1=$2")
	text = looseDivider.ReplaceAllString(text, "$1,$2")
	var seen []string
	mix, err := each(func(text string) (workload.Share, error) {
		name, weight, err := weighted(text)
		if err != nil {
			return workload.Share{}, err
		}
		if name, err = choose(name, operationNames()); err != nil {
			return workload.Share{}, fmt.Errorf("unknown operation; %w", err)
		}
		if slices.Contains(seen, name) {
			return workload.Share{}, fmt.Errorf("%s is named twice", name)
		}
		seen = append(seen, name)
		return workload.Share{Kind: workload.Kinds()[slices.Index(operationNames(), name)], Weight: weight}, nil
	})(text)
	mix = slices.DeleteFunc(mix, func(share workload.Share) bool { return share.Weight == 0 })
	if err == nil && len(mix) == 0 {
		err = errNoWeight
	}
	return mix, err
}

func keyShapes() []string {
	return []string{
		string(workload.Uniform), string(workload.Sequential), string(workload.Zipf),
		string(workload.Latest), string(workload.Gaussian), string(workload.Hotspot),
		string(workload.Ranked), string(workload.InOrder), string(workload.Partitioned),
	}
}

func parseKeyDist(text string) (workload.KeyDist, error) {
	parts := strings.Split(strings.ReplaceAll(text, "=", ":"), ":")
	shape, err := choose(parts[0], keyShapes())
	if err != nil {
		return workload.KeyDist{}, err
	}
	dist := workload.KeyDist{Shape: workload.KeyShape(shape)}
	var parameters []*float64
	parse := innerShare
	switch dist.Shape {
	case workload.Zipf, workload.Latest, workload.Ranked:
		dist.Exponent, parameters, parse = 0.99, []*float64{&dist.Exponent}, exponent
	case workload.Gaussian:
		if dist.Deviation, parameters = 0.1, []*float64{&dist.Deviation}; len(parts) == 3 {
			return gaussianAt(parts[1], parts[2])
		}
	case workload.Hotspot:
		dist.HotKeys, dist.HotTraffic, parameters = 0.2, 0.8, []*float64{&dist.HotKeys, &dist.HotTraffic}
	case workload.Uniform, workload.Sequential, workload.InOrder, workload.Partitioned:
	}
	if len(parts)-1 > len(parameters) {
		return dist, fmt.Errorf("has too many parameters: %s takes %d", shape, len(parameters))
	}
	for i, part := range parts[1:] {
		if *parameters[i], err = parse(part); err != nil {
			return dist, err
		}
	}
	return dist, nil
}

// gaussianAt reads a bell with its peak. Off the middle, it may be wider than the keys.
func gaussianAt(deviation, peak string) (dist workload.KeyDist, err error) {
	dist.Shape = workload.Gaussian
	number, percent := strings.CutSuffix(deviation, "%")
	if dist.Deviation, err = positive(1e4)(number); err != nil {
		return dist, fmt.Errorf("the deviation: %w", err)
	}
	if percent {
		dist.Deviation /= 100
	}
	at, err := units.Share(peak)
	dist.Shift = at - 0.5
	return dist, err
}

func exponent(text string) (float64, error) {
	n, err := units.Number(withPoint(text))
	if err != nil || n > 5 {
		return 0, errors.New("the exponent must be from 0 to 5, as in 0.99")
	}
	return n, nil
}

func innerShare(text string) (float64, error) {
	share, err := units.Share(text)
	if err != nil && strings.Contains(text, ",") {
		err = errors.New("divide parameters with a colon, not a comma, as in hotspot:20%:80%; decimals take a point")
	}
	if err == nil && share == 0 {
		err = errors.New("a share must be above 0")
	}
	return share, err
}
