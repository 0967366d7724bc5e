package plan

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/gate"
	"github.com/pipegauge/pipegauge/internal/units"
)

var (
	// digitGroups matches digits with commas among them, and what stands on either side.
	digitGroups = regexp.MustCompile(`(=|\.\.|-|[\pL^.]?)(\d+(?:,\d+)+)(=|\.\.|-|\pL?)`)
	// zeroGroup matches a number of which a later group begins with a zero, as no item of a list does.
	zeroGroup = regexp.MustCompile(`(?:^|\D)((?:0|[1-9]\d*)(?:, ?[1-9]\d*)*, ?(0\d+)(?:,\d+)*)`)
	// pointedThousands matches 2.500, which in much of the world is 2500.
	pointedThousands = regexp.MustCompile(`(?:^|[^\d.]|\.\.)([1-9]\d{0,2}\.\d{3})(?:$|[,:=/-]|\.\.)`)
	paddedList       = regexp.MustCompile(`^0\d`)
)

// checkCommas refuses a number with commas that would otherwise pass for a list.
func checkCommas(text string) error {
	match := zeroGroup.FindStringSubmatch(text)
	if match == nil || paddedList.MatchString(text) {
		return nil
	}
	number := strings.ReplaceAll(match[1], " ", "")
	if plain, isGrouped := units.Ungrouped(number); isGrouped {
		return fmt.Errorf("commas divide a list, so write %s without commas, as %s", number, plain)
	}
	return fmt.Errorf("commas divide a list, and %s is no item of one: write a number without commas, and with a point for decimals", match[2])
}

// mayBeOneNumber reports whether a list has commas that could instead be within a number, as in 86,400 or 1,5k.
func mayBeOneNumber(text string) bool {
	if strings.Count(text, "=") > strings.Count(text, ",") { // every item has its weight
		return false
	}
	return slices.ContainsFunc(digitGroups.FindAllStringSubmatch(text, -1), func(match []string) bool {
		before, digits, after := match[1], match[2], match[3]
		if before != "" && before == after { // 100=9,200=1 or 1..9,200..300
			return false
		}
		_, isGrouped := units.Ungrouped(digits)
		whole, _, _ := strings.Cut(digits, ",")
		hasUnit := after != "" && !strings.ContainsAny(after, "=.-")
		return isGrouped || before == "" && len(whole) <= 2 && strings.Count(digits, ",") == 1 && hasUnit
	})
}

// Slips says how the text of a setting is read, where a user may well have meant something else.
func Slips(name, text string) []string {
	s := lookup(name)
	if s == nil {
		return nil
	}
	var notes []string
	switch s.arg {
	case "BOUND", "BOUNDS":
		conditions, _ := gate.Parse(text) // Resolve reports a bad one
		for _, c := range conditions {
			if note := c.Note(); note != "" {
				notes = append(notes, name+" "+note)
			}
		}
	case "N", "RATE", "LIST", "SIZES", "TIMES", "BYTES", "WEIGHTS", "FROM..TO":
		if s.form == list && mayBeOneNumber(text) {
			items := mapped(strings.Split(text, ","), strings.TrimSpace)
			what := "values"
			if name == "rate" {
				what = "steps"
			}
			notes = append(notes, fmt.Sprintf("%s %s is read as a list of %d %s: %s and %s; write one number without commas",
				name, text, len(items), what, strings.Join(items[:len(items)-1], ", "), items[len(items)-1]))
		}
		if match := pointedThousands.FindStringSubmatch(text); match != nil {
			notes = append(notes, fmt.Sprintf("%s %s is read as %s; write thousands without a point, as %s", name, match[1],
				strings.TrimSuffix(strings.TrimRight(match[1], "0"), "."), strings.Replace(match[1], ".", "", 1)))
		}
	}
	return notes
}

// noteSlips adds the notes on a value that the user gave.
func (r *resolver) noteSlips(s *setting, v value) {
	if v.layer < fromFile {
		return
	}
	var notes []string
	if v.replaced != nil {
		notes = append(notes, repeatNote(s, v))
	}
	for _, text := range v.texts {
		notes = append(notes, Slips(s.name, text)...)
	}
	if password := r.Access.Password; strings.HasPrefix(s.name, "password-") && password != strings.TrimSpace(password) {
		notes = append(notes, s.name+" gives a password that begins or ends with white space, which is sent as part of it")
	}
	place := "--"
	if v.where != "" {
		place = v.where + ": "
	}
	for _, note := range notes {
		if !slices.Contains(r.Notes, place+note) { // spaces and workloads share values
			r.Notes = append(r.Notes, place+note)
		}
	}
}

// scenarioFlag is --scenario, which remembers that it was given twice.
type scenarioFlag struct{ *Flags }

func (f scenarioFlag) String() string { return f.file }
func (f scenarioFlag) Type() string   { return "string" }

func (f scenarioFlag) Set(path string) error {
	if f.file != "" && f.file != path {
		f.notes = append(f.notes, "--scenario is given more than once, and only the last counts: "+quoted(f.file)+" is not read")
	}
	f.file = path
	return nil
}

// Notes are on the flags that are no part of a plan, as [Plan.Notes] are on those that are.
func (f *Flags) Notes() []string { return f.notes }

func repeatNote(s *setting, v value) string {
	note := s.name + " is given more than once, and only the last counts"
	if s.secret || s.form == toggle || strings.Contains(v.texts[0], "@") { // a URL may hold a password
		return note
	}
	note += ": " + quoted(v.texts[0])
	if s.form == list && s.name != "connections" {
		note += fmt.Sprintf("; for all of them, write --%s %s", s.name, shellQuote(strings.Join(slices.Concat(v.replaced, v.texts), ",")))
	}
	return note
}

// withPoint takes a decimal comma, for a parameter that is no list and never reaches a thousand.
func withPoint(text string) string { return strings.Replace(text, ",", ".", 1) }
