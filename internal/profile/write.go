package profile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

const (
	pageWidth     = 100
	commentColumn = 28
)

// Scenario is a scenario for capacity, in which each setting says whether it was measured or assumed.
type Scenario struct {
	title  string
	notes  []string
	lines  []line
	spaces [][]line
}

// line is a setting. Its value is a number, a text, a list of texts, or weights.
type line struct {
	key   string
	value any
	basis basis
}

func count(key string, f figure) line { return line{key, int64(math.Round(f.n)), f.basis} }

type weight struct {
	name  string
	share float64
}

func addWeight(weights []weight, name string, share float64) []weight {
	if i := slices.IndexFunc(weights, func(w weight) bool { return w.name == name }); i >= 0 {
		weights[i].share += share
		return weights
	}
	return append(weights, weight{name, share})
}

func percent(share float64) float64 { return threeDigits(100 * max(share, 1e-6)) }

func threeDigits(n float64) float64 {
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'g', 3, 64), 64)
	return n
}

var plainText = regexp.MustCompile(`^[\w.=,-]+(?::[\d.]+)?$`)

// spell writes a value on one line, as JSON or with fewer quotes as YAML.
func spell(value any, quoted bool) string {
	var parts []string
	switch v := value.(type) {
	case string:
		if quoted || !plainText.MatchString(v) {
			return strconv.Quote(v) // it is ASCII
		}
	case []string:
		for _, text := range v {
			parts = append(parts, spell(text, quoted))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case []weight:
		for _, w := range v {
			parts = append(parts, fmt.Sprintf("%s: %v", spell(w.name, quoted), percent(w.share)))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return fmt.Sprint(value)
}

// YAML is the scenario with its notes and the basis of each line as comments.
func (s *Scenario) YAML() string {
	var out strings.Builder
	fmt.Fprintf(&out, "# A profile of %s.\n# It names no target. Run it on a server that can take load:\n#\n"+
		"#   pipegauge capacity STAGING --scenario FILE --slo 'p99<2ms' --node-memory SIZE\n#\n", s.title)
	for _, note := range s.notes {
		out.WriteString("# - " + strings.Join(human.Wrap(note, pageWidth-len("# - ")), "\n#   ") + "\n")
	}
	out.WriteString("format: 1\nkind: capacity\n\n")
	writeLines(&out, "", "", s.lines)
	if s.spaces != nil {
		out.WriteString("\nspaces:\n")
	}
	for _, space := range s.spaces {
		writeLines(&out, "  - ", "    ", space)
	}
	return out.String()
}

func writeLines(out *strings.Builder, indent, laterIndent string, lines []line) {
	write := func(text string, b basis) {
		if b != "" {
			text = fmt.Sprintf("%-*s # %s", commentColumn, text, b)
		}
		out.WriteString(text + "\n")
	}
	for _, l := range lines {
		if list, ok := l.value.([]string); ok {
			write(indent+l.key+":", l.basis)
			kind, _, _ := strings.Cut(string(l.basis), ":")
			for _, text := range list {
				write(laterIndent+"  - "+spell(text, true), basis(kind+" share"))
			}
		} else {
			write(indent+l.key+": "+spell(l.value, false), l.basis)
		}
		indent = laterIndent
	}
}

// JSON is the scenario alone, since JSON has no comments. [Scenario.Remarks] has the rest.
func (s *Scenario) JSON() string {
	members := func(lines []line) (all []string) {
		for _, l := range lines {
			all = append(all, strconv.Quote(l.key)+":"+spell(l.value, true))
		}
		return all
	}
	top := append([]string{`"format":1,"kind":"capacity"`}, members(s.lines)...)
	var spaces []string
	for _, space := range s.spaces {
		spaces = append(spaces, "{"+strings.Join(members(space), ",")+"}")
	}
	if spaces != nil {
		top = append(top, `"spaces":[`+strings.Join(spaces, ",")+"]")
	}
	var out bytes.Buffer
	_ = json.Indent(&out, []byte("{"+strings.Join(top, ",")+"}\n"), "", "  ") // it is well formed
	return out.String()
}

// Remarks are the comments of the YAML, a line each.
func (s *Scenario) Remarks() []string {
	remarks := append([]string{"A profile of " + s.title + "."}, s.notes...)
	for i, lines := range append([][]line{s.lines}, s.spaces...) {
		space := ""
		if i > 0 {
			space = fmt.Sprint(lines[0].value, "/")
		}
		for _, l := range lines {
			if l.basis != "" {
				remarks = append(remarks, fmt.Sprintf("%s%s is %s", space, l.key, l.basis))
			}
		}
	}
	return remarks
}
