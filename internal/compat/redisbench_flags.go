package compat

import "strings"

var redisBenchmarkFlags = flagTable{
	{short: "h", arg: "HOST"},
	{short: "p", arg: "PORT"},
	{short: "s", arg: "SOCKET"},
	{short: "u", arg: "URI"},
	{short: "a", arg: "PASSWORD"},
	{long: "user", arg: "NAME"},
	{long: "dbnum", arg: "N"},
	{short: "3"},
	{long: "cluster"},
	{long: "tls"},
	{long: "sni", arg: "NAME"},
	{long: "cacert", arg: "FILE"},
	{long: "cert", arg: "FILE"},
	{long: "key", arg: "FILE"},
	{long: "insecure"},

	{short: "c", arg: "CONNECTIONS"},
	{short: "n", arg: "REQUESTS"},
	{short: "P", arg: "DEPTH"},
	{long: "threads", arg: "N"},
	{short: "k", arg: "1|0"},
	{short: "l"},
	{short: "I"},
	{short: "t", arg: "TESTS"},
	{short: "d", arg: "BYTES"},
	{short: "r", arg: "KEYS"},
	{short: "x"},
	// These are from later releases of Redis, and from Valkey.
	{long: "seed", arg: "N"},
	{long: "rps", arg: "RATE"},
	{long: "duration", arg: "SECONDS"},
	{long: "warmup", arg: "SECONDS"},

	{short: "q"},
	{long: "csv"},
	{long: "precision", arg: "DIGITS"},
	{short: "e"}, // errors are always shown
	{long: "version", short: "v"},
	{long: "help"},

	{long: "enable-tracking", refusal: "CLIENT TRACKING makes the server send replies that answer no request"},
	{long: "cacertdir", arg: "FOLDER", refusal: "give the certificates in one file with --cacert, or name the folder in $SSL_CERT_DIR"},
	{long: "tls-ciphers", arg: "LIST", refusal: noCipher},
	{long: "tls-ciphersuites", arg: "LIST", refusal: noCipher},
}

// readRedisBenchmark returns the flags of a line and its command, which begins at the first word that is no flag.
// From there on only pipegauge's own flags are flags.
func readRedisBenchmark(args []string) (words []given, command []string, err error) {
	r := &reader{table: redisBenchmarkFlags, rest: args}
	for r.atFlag() {
		g, err := r.next()
		if err != nil {
			return nil, nil, err
		}
		// Guides print "-t set, get -q", whose second test would begin a command and swallow the flags after it.
		for g.short == "t" && strings.HasSuffix(g.value, ",") && !r.atFlag() && len(r.rest) > 0 {
			g.value, r.rest = g.value+" "+r.rest[0], r.rest[1:]
		}
		words = append(words, g)
	}
	for len(r.rest) > 0 {
		word := r.rest[0]
		name, _, _ := strings.Cut(word, "=")
		if _, own := ownFlags.named(strings.TrimPrefix(name, "--")); own && strings.HasPrefix(name, "--") {
			g, err := r.next()
			if err != nil {
				return nil, nil, err
			}
			words = append(words, g)
			continue
		}
		r.rest = r.rest[1:]
		if word, err = r.unquote(word); err != nil {
			return nil, nil, err
		}
		command = append(command, word)
	}
	return words, command, nil
}
