package units

import (
	"errors"
	"maps"
	"math"
	"regexp"
)

var (
	memoryUnits = func() map[string]int64 {
		all := map[string]int64{"t": 1e12, "tb": 1e12, "ti": 1 << 40, "tib": 1 << 40}
		maps.Copy(all, sizeUnits)
		return all
	}()
	bandwidth = regexp.MustCompile(`^\s*(.*?)((?i:bits?|bytes?)|b|B)(?i:/s|ps)?\s*$`)
)

// Memory reads a size as data sheets give it, such as 13.07GiB, to the nearest byte.
func Memory(text string) (int64, error) {
	n, err := scaled(text, memoryUnits, "a size such as 512MiB or 13GiB")
	if err != nil {
		return 0, err
	}
	size, _ := n.Float64()
	if size >= 1<<62 {
		return 0, errTooLarge
	}
	return int64(math.Round(size)), nil
}

// Bandwidth reads bits a second: 10Gbit, 12.5Gbps or 125MB/s. A small b is a bit and a capital B a byte.
func Bandwidth(text string) (float64, error) {
	const expected = "a rate with its unit, such as 10Gbit, 500Mbps or 125MB/s"
	match := bandwidth.FindStringSubmatch(text)
	if match == nil {
		return 0, errors.New("expected " + expected)
	}
	n, err := scaled(match[1], memoryUnits, expected)
	if err != nil {
		return 0, err
	}
	rate, _ := n.Float64()
	if unit := match[2]; unit == "B" || len(unit) > 1 && unit[1]|' ' == 'y' {
		rate *= 8
	}
	if math.IsInf(rate, 0) {
		return 0, errTooLarge
	}
	return rate, nil
}
