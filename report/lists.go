package report

import (
	"slices"
	"strings"
)

// element is nil for an index that a file got wrong.
func element[T any](list []T, i int) *T {
	if i < 0 || i >= len(list) {
		return nil
	}
	return &list[i]
}

// distinct returns the keys of a list, each once, in the order of their first appearance.
func distinct[T any, K comparable](list []T, key func(*T) K) []K {
	var keys []K
	seen := map[K]bool{}
	for i := range list {
		if k := key(&list[i]); !seen[k] {
			seen[k] = true
			keys = append(keys, k)
		}
	}
	return keys
}

func unique[T comparable](list []T) []T { return distinct(list, func(item *T) T { return *item }) }

// join leaves out empty parts.
func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return part == "" }), separator)
}
