package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// canonical gives a name as the table spells it.
func canonical(name string) string {
	return strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(strings.TrimSpace(name)))
}

// Nearest returns the one of the names that word is most likely a slip for, or "".
func Nearest(word string, names []string) string {
	word = canonical(word)
	if len(word) > 64 {
		return ""
	}
	best, least := "", max(2, utf8.RuneCountInString(word)/3)+1
	for _, name := range names {
		distance := levenshtein.ComputeDistance(word, name)
		if len(word) >= 3 && (strings.Contains(name, word) || strings.HasPrefix(word, name)) {
			distance = min(distance, 2)
		}
		if distance < least && distance < utf8.RuneCountInString(word) {
			best, least = name, distance
		}
	}
	return best
}

// choose returns the one of the choices that text names, in any letter case.
func choose(text string, choices []string) (string, error) {
	if name := canonical(text); slices.Contains(choices, name) {
		return name, nil
	}
	if near := Nearest(text, choices); near != "" {
		return "", fmt.Errorf("did you mean %q?", near)
	}
	return "", errors.New("expected one of " + strings.Join(choices, ", "))
}
