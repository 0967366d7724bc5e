package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestLoadStoresRowsAsHashes(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	file := tempFile(t, "people.csv", "id,name,city,ttl\n1,Ann,\"Oslo\r\nNorway\",600\n")
	pipegauge(t, "load", redis.URL, file).expect(t, 2, "--key-column")
	pipegauge(t, "load", redis.URL, file, "--key-column", "id", "--key-prefix", "user:").expect(t, 0, "is taken as the TTL")
	if city, timed := redis.Do("HGET", "user:1", "city"), redis.Do("PERSIST", "user:1"); fmt.Sprint(city, "|", timed) != "Oslo\r\nNorway|1" {
		t.Errorf("the city is %q, and PERSIST gives %v", city, timed)
	}
}

func TestLoadNotesAFieldThatFirstComesLate(t *testing.T) {
	t.Parallel()
	file := tempFile(t, "pairs.jsonl", strings.Repeat(`{"key":"a","value":1}`+"\n", 20_000)+`{"key":"b","value":1,"db":3}`)
	pipegauge(t, "load", "--check", file).expect(t, 0, `the field "db" is not loaded`)
}
