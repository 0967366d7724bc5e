package compat

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/report"
)

// memtierTerms and redisBenchmarkTerms give, for what pipegauge's messages advise, the way to say it on the tool's line.
var (
	memtierTerms = map[string]string{
		"--connections": "--clients", "--depth": "--pipeline", "--duration": "--test-time", "--reconnect-every": "--reconnect-interval",
		"--keys": "keys (--key-maximum)", "--value-size": "--data-size", "--ttl": "--expiry-range", "--mix": "--ratio",
		"--tls-ca": "--cacert", "--tls-cert": "--cert", "--tls-key": "--key", "--tls-server-name": "--sni",
		"--driver binary-quiet": "--protocol memcache_binary", "--driver text-pipeline": "--protocol memcache_text",
		"use memcached://": "use --protocol memcache_text", "use arcus://": "use --protocol memcache_text",
		"use redis://": "use --protocol redis", "use rediss://": "use --tls",
	}
	redisBenchmarkTerms = map[string]string{
		"--connections": "-c", "--depth": "-P", "--requests": "-n", "--reconnect-every": "give -k 1",
		"--keys": "keys (-r)", "--value-size": "-d", "--mix": "-t",
		"--tls-ca": "--cacert", "--tls-cert": "--cert", "--tls-key": "--key", "--tls-server-name": "--sni", "--tls-skip-verify": "--insecure",
		"use rediss://": "use --tls",
	}
)

// adviceFor takes the place of a warning's own advice, where most of that has no counterpart.
var adviceFor = map[string]string{
	"low-hit-ratio": "Store the keys first, with a line that writes them. For plain GETs --prefill does that, and replaces " +
		"whatever they hold; use no more --keys than fit in memory.",
	"noisy": "Look for other work on either machine, or use a longer --duration.",
}

var advised = regexp.MustCompile(`( with --flow batch)|(use \w+://)[^\s;]+|\B(--driver [\w-]+|--[a-z][a-z-]+(?:=false)?)( ")?`)

// Reword puts the flags that a message advises in the tool's terms, and says where to use those that it lacks.
func (t Tool) Reword(message string) string {
	var lacking []string
	message = advised.ReplaceAllStringFunc(message, func(text string) string {
		found := advised.FindStringSubmatch(text)
		flow, scheme, flag, quoted := found[1], found[2], found[3], found[4]
		switch term := t.terms[scheme+flag]; {
		case flow != "": // the tool decides it
			return ""
		case quoted != "": // a setting with the value that the line gave it
		case term != "" || scheme != "":
			return cmp.Or(term, text)
		case !t.takes(flag) && !slices.Contains(lacking, flag):
			lacking = append(lacking, flag)
		}
		return text
	})
	if lacking != nil {
		message += fmt.Sprintf(" (for %s, save this line with --dry-run and give it to 'pipegauge run --scenario')", strings.Join(lacking, " and "))
	}
	return message
}

func (t Tool) takes(flag string) bool {
	name, _, negated := strings.Cut(strings.TrimPrefix(flag, "--"), "=")
	f, ok := slices.Concat(t.flags, ownFlags).named(name)
	return ok && (!negated || f.use != translated)
}

// Warning is a warning's message, with advice that can be followed on the tool's line.
func (t Tool) Warning(w report.Warning) string {
	if advice, ok := adviceFor[w.Code]; ok {
		finding, _, _ := strings.Cut(w.Message, " --")
		if end := strings.LastIndex(finding, ". "); end > 0 {
			w.Message = finding[:end+2] + advice
		}
	}
	return t.Reword(w.Message)
}
