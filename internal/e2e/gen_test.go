package e2e_test

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestGenIsAcceptedByBothLoaders(t *testing.T) {
	t.Parallel()
	redis := digestingRedis(t)
	for _, workload := range [][]string{
		{"--mix", "get=1,mget=1,set=2,add=1,append=1,delete=1,incr=1,touch=1", "--value-size", "0..200", "--key-prefix", `키 "a":`},
		{"--mix", "list-insert=3,list-get=1,set-insert=1,map-insert=1,btree-insert=1,btree-incr=1", "--elements", "5"},
		{"--command", `HSET {key} "\x00\r\n" {value}`},
	} {
		gen := append([]string{"gen", "--keys", "20", "--requests", "501"}, workload...)
		packed := filepath.Join(t.TempDir(), "commands.zst")
		pipegauge(t, append(gen, "--out", packed)...).expect(t, 0)
		pipegauge(t, "load", redis.URL, packed).expect(t, 0).expectTotals(t, 0, 501)
		want := takeDigest(t, redis)
		for _, format := range []string{"resp", "lines"} {
			text := pipegauge(t, append(gen, "--format", format)...).expect(t, 0).stdout
			pipeWithRedisCLI(t, redis, strings.NewReader(text), 501)
			theirs := takeDigest(t, redis)
			withInput(t, strings.NewReader(text), "load", redis.URL, "-").expect(t, 0).expectTotals(t, 0, 501)
			if ours := takeDigest(t, redis); ours != want || theirs != want {
				t.Errorf("%v as %s: digests %s and %s, want %s", workload, format, ours, theirs, want)
			}
		}
	}
}

func TestGenPrefillIsWhatARunReads(t *testing.T) {
	t.Parallel()
	redis := digestingRedis(t)
	text := pipegauge(t, "gen", "--keys", "300", "--prefill").expect(t, 0).stdout
	withInput(t, strings.NewReader(text), "load", redis.URL, "-").expect(t, 0).expectTotals(t, 0, 300)
	measure(t, "run", redis.URL, "--keys", "300", "--mix", "get=1", "--prefill=false", "--requests", "1000")
	if hits := redis.Stat("keyspace_hits"); hits != 1000 {
		t.Errorf("%d hits", hits)
	}
}

func TestGenSaysWhatRedisWillNotTake(t *testing.T) {
	t.Parallel()
	pipegauge(t, "gen", "--format", "csv").expect(t, 2, "use resp or lines")
	pipegauge(t, "gen", "--mix", "prepend=1").expect(t, 2, "gen writes Redis commands")
	pipegauge(t, "gen", "--mix", "set=1", "--value-size", "70KiB", "--requests", "1", "--format", "lines").expect(t, 0, "over 64 KiB")
}
