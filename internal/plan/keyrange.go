package plan

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

var keyRangeSetting = &setting{
	name: "key-range", arg: "FROM..TO",
	help:  "name existing keys exactly: the prefix and these plain numbers, or 'prefix' for that alone; not prefilled unless asked",
	apply: applyKeyRange,
}

func applyKeyRange(r *resolver, text string) error {
	if text == "prefix" {
		r.space.Exact, r.space.Unnumbered, r.space.Keys = true, true, 1
		return nil
	}
	from, to, found := strings.Cut(text, "..")
	if !found {
		from, to, found = strings.Cut(text, "-")
	}
	if !found {
		return errors.New("expected the first and the last number, as in 1..1000")
	}
	var ends [2]uint64
	for i, end := range []string{from, to} {
		var err error
		if ends[i], err = count[uint64](0, math.MaxInt64)(strings.TrimSpace(end)); err != nil {
			return err
		}
	}
	switch first, last := ends[0], ends[1]; {
	case last < first:
		return errors.New("ends before it starts")
	case last-first >= maxKeys:
		return fmt.Errorf("has more than %d keys", uint64(maxKeys))
	default:
		r.space.Exact, r.space.FirstKey, r.space.Keys = true, first, last-first+1
		return nil
	}
}

// defaultMix only reads where the keys are someone's data.
func (r *resolver) defaultMix() string {
	switch {
	case r.given.has("command"):
		return ""
	case r.given.has("key-range"):
		return "get=1"
	case r.stock.mix != "":
		return r.stock.mix
	}
	return "get=9,set=1"
}
