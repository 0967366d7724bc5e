package gate

import (
	"fmt"
	"strconv"
	"strings"
)

func parseNumber(text string) (float64, error) {
	n, err := strconv.ParseFloat(strings.NewReplacer("k", "e3", "K", "e3", "M", "e6", "G", "e9").Replace(text), 64)
	if err != nil || !(n >= 0) {
		return 0, fmt.Errorf("%q is not a number such as 100k", text)
	}
	return n, nil
}

func parseShare(text string) (float64, error) {
	n, err := strconv.ParseFloat(strings.Replace(text, "%", "e-2", 1), 64)
	if err != nil || !(n >= 0 && n <= 1) {
		return 0, fmt.Errorf("%q is not a share such as 0.8 or 80%%", text)
	}
	return n, nil
}
