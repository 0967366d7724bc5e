package replay

import (
	"bytes"
	"time"

	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

// clock is how a log writes the part of a second.
type clock uint8

const (
	decimal   clock = iota // Redis: 5,000 µs is .005000
	unpadded               // Kvrocks: .5000
	dragonfly              // .50006: it prints the width that it meant to pad to
)

func (c clock) parse(stamp []byte) (time.Duration, bool) {
	whole, fraction, _ := bytes.Cut(stamp, []byte("."))
	if c == dragonfly {
		fraction = bytes.TrimSuffix(fraction, []byte("6"))
	}
	micros, ok := proto.Uint(fraction)
	if c == decimal || !ok || micros >= 1e6 {
		return parseSeconds(stamp)
	}
	at, ok := parseSeconds(whole)
	return at + time.Duration(micros)*time.Microsecond, ok
}

// detectClock goes by the start of a log. Six digits mean the same whether or not they are padded,
// so where it has nothing else the choice is the one that is also right for a shorter fraction later on.
func detectClock(in *textfile.Scanner) clock {
	const lines, tooManyForChance = 10_000, 8
	var stamps [][]byte
	widest, padded, named, allEndIn6, fractions := 0, false, false, true, map[string]bool{}
	for head := in.Head(lines); len(stamps) < lines; {
		line, err := head.NonBlank()
		if err != nil {
			break
		}
		if !monitorLine.Match(line) {
			continue
		}
		stamp, rest := cutStamp(bytes.TrimSpace(line))
		_, fraction, _ := bytes.Cut(stamp, []byte("."))
		database, _, _ := cutOrigin(rest)
		_, numbered := proto.Uint(database)
		stamps, fractions[string(fraction)], widest = append(stamps, stamp), true, max(widest, len(fraction))
		padded = padded || len(fraction) > 1 && fraction[0] == '0' && string(fraction) != "06"
		named = named || len(database) > 0 && !numbered
		allEndIn6 = allEndIn6 && bytes.HasSuffix(fraction, []byte("6"))
	}
	stepsBack := func(c clock) (n int) {
		var last time.Duration
		for _, stamp := range stamps {
			at, _ := c.parse(stamp)
			if at < last {
				n++
			}
			last = at
		}
		return n
	}
	switch {
	case padded:
	case allEndIn6 && (widest == 7 || widest < 7 && len(fractions) >= tooManyForChance):
		return dragonfly
	case named, stepsBack(unpadded) < stepsBack(decimal), (widest == 5 || widest == 6) && stepsBack(unpadded) == stepsBack(decimal):
		return unpadded
	}
	return decimal
}
