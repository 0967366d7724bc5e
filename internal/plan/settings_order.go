package plan

import (
	"errors"
	"math"
	"strings"

	"github.com/pipegauge/pipegauge/workload"
)

var orderSetting = &setting{
	name: "order", arg: "TURNS", modes: generating, form: list, unless: notWithTrace,
	help:  "each connection sends these rows in turn, so many times each, instead of drawing by weight: set=1,get=10",
	apply: into(each(parseTurn), func(r *resolver) *[]workload.Turn { return &r.spec.Order }),
}

func parseTurn(text string) (turn workload.Turn, err error) {
	name, times, found := strings.Cut(text, "=")
	if turn = (workload.Turn{Row: strings.TrimSpace(name), Times: 1, Once: times == "once"}); found && !turn.Once {
		turn.Times, err = count[int](1, math.MaxInt32)(times)
	}
	return turn, err
}

var keyDistOfSetting = &setting{
	name: "key-dist-of", arg: "ROW=DIST", form: repeated,
	help: "a key distribution for one operation or command, such as set=in-order; repeatable",
	apply: func(r *resolver, text string) error {
		row, shape, found := strings.Cut(text, "=")
		if !found {
			return errors.New("expected the name of a row and a distribution, as in set=in-order")
		}
		dist, err := parseKeyDist(shape)
		r.space.RowKeyDists = append(r.space.RowKeyDists, workload.RowKeyDist{Row: strings.TrimSpace(row), KeyDist: dist})
		return err
	},
}
