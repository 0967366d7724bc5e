package workload

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// benchmarkKeys matches the names that memtier_benchmark and redis-benchmark give their keys unless told otherwise.
var benchmarkKeys = regexp.MustCompile(
	`^(memtier-\d+|(key|counter)(:\{[^}]*\})?:(\d{12}|__rand_int__)|my(list|set|hash|zset|stream)(:\{[^}]*\})?)$`)

// IsBenchmarkKey reports whether a key has one of the names that other benchmarks use by default.
func IsBenchmarkKey(key string) bool { return benchmarkKeys.MatchString(key) }

// BenchmarkData is that of the keys' [Spec].
func (k *KeySet) BenchmarkData() bool { return k.benchmarkData }

// Claimed reports whether, under [Spec.BenchmarkData], the keys may be written whatever they hold. That is so
// for a benchmark's own names, and for the keys of the user's own commands: those can have stored anything.
func (k *KeySet) Claimed() bool {
	return k.benchmarkData && (k.Commands || IsBenchmarkKey(k.Name(0)))
}

// IsBenchmarkValue reports whether a value begins as the fixed values of those two tools do.
func IsBenchmarkValue(value []byte) bool {
	const redisBenchmarks = "VXKeHogKgJ=[5V9_"
	head := string(value[:min(len(value), len(redisBenchmarks))])
	return isConstant(value) || len(head) > 0 && strings.HasPrefix(redisBenchmarks, head)
}

func isConstant(value []byte) bool {
	return len(value) > 0 && len(bytes.TrimLeft(value, string(constantByte))) == 0
}

// IsNoise reports whether a value looks like memtier_benchmark's random bytes: it is not text, and mostly not printable.
// Short ones fail this by chance.
func IsNoise(value []byte) bool {
	printable, text := 0, true
	for rest := value; utf8.FullRune(rest); { // a sample may end inside a character
		r, size := utf8.DecodeRune(rest)
		if r >= ' ' && r <= '~' {
			printable++
		}
		text, rest = text && r != utf8.RuneError && (!unicode.IsControl(r) || unicode.IsSpace(r)), rest[size:]
	}
	return (!text || len(value) < utf8.UTFMax && !utf8.Valid(value)) && 4*printable < 3*len(value)
}
