package target

import (
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestParseGivesTheCanonicalURL(t *testing.T) {
	for text, want := range map[string]string{
		"redis://cache":                              "redis://cache:6379",
		"REDIS://cache:07000/0":                      "redis://cache:7000",
		"valkey://cache/":                            "redis://cache:6379",
		"rediss://alice:secret@cache/3":              "rediss://alice@cache:6379/3",
		"redis+tls://secret@[::1]":                   "rediss://[::1]:6379",
		"redis://[fe80::1%25eth0]:1?db=2":            "redis://[fe80::1%25eth0]:1/2",
		"memcached://a,b:1,[0:0::1]:2":               "memcached://a:11211,b:1,[::1]:2",
		"memcacheds://a?ketama=libmemcached":         "memcached+tls://a:11211?ketama=twemproxy",
		"memcached://a,b?ketama=arcus&hash=fnv1a_64": "memcached://a:11211,b:11211?hash=fnv1a_64&ketama=arcus",
		"arcus://a":                                  "arcus://a:11211",
		"arcus+zookeeper://z1,z2:2182/shop":          "arcus+zk://z1:2181,z2:2182/shop",
		"redis+unix://:secret@/run/r.sock?db=1":      "redis+unix:///run/r.sock?db=1",
		"redis:///run/r@1.sock":                      "redis+unix:///run/r%401.sock",
		"memcached+unix:///a%20b,/c":                 "memcached+unix:///a%20b,/c",
		"arcus+unix://here.sock":                     "arcus+unix://here.sock",
		"/run/any.sock":                              "unix:///run/any.sock",
		"cache:6379":                                 "cache:6379",
		":6379":                                      "127.0.0.1:6379",
		"tls://[::1]:1":                              "tls://[::1]:1",
	} {
		got, err := Parse(text)
		if err != nil || got.String() != want {
			t.Errorf("Parse(%q) = %s, %v; want %s", text, got, err, want)
		}
		if again, err := Parse(got.secretURL()); err != nil || !reflect.DeepEqual(again, got) {
			t.Errorf("%q came back from %q as %#v, %v", text, got.secretURL(), again, err)
		}
	}
}

func TestLogins(t *testing.T) {
	for _, c := range []struct {
		text           string
		options        Options
		user, password string
	}{
		{"redis://a%40b:p%40%3A%2F+w@h", Options{}, "a@b", "p@:/+w"},
		{"redis://:p@/?#:w@h", Options{}, "", "p@/?#:w"},
		{"redis://word@h", Options{}, "", "word"},
		{"redis://word@h", Options{Password: "given"}, "word", "given"},
		{"redis://alice:@h", Options{}, "alice", ""},
		{"redis://alice:old@h", Options{User: "bob", Password: "given"}, "bob", "given"},
	} {
		got, err := Parse(c.text)
		if got = got.with(c.options); err != nil || got.User != c.user || got.Password != c.password {
			t.Errorf("%s: user %q, password %q, %v", c.text, got.User, got.Password, err)
		}
	}
}

func TestParseNamesTheFaultAndHidesTheSecret(t *testing.T) {
	for text, want := range map[string]string{
		"":                              "no address",
		"redis://:SECRET@":              "no address",
		"http://u:SECRET@h":             "unknown scheme",
		"u:SECRET@redis://h":            "unknown scheme",
		"memcached+zk://h/code":         "unknown scheme",
		"redis://u:SECRET":              "port",
		"redis://:SECRET":               "host",
		"redis://u:SECRET:h:6379":       "brackets",
		"redis://u:SECRET%zz@h":         "percent-escape",
		"redis:/u:SECRET@h":             "login",
		"redis://h/SECRET":              "database",
		"redis://h/-1":                  "database",
		"redis://h?password=SECRET":     "only option",
		"redis://h?password=SECRET@x":   "login",
		"redis+unix://u:SECRET/sock":    "socket",
		"redis://h:65536":               "port",
		"redis://h\x1b[2J":              "host",
		"cache":                         "port or a scheme",
		"memcached://a,,b":              "address 2",
		"memcached://a,a:11211":         "twice",
		"memcached://a/1":               "only Redis",
		"memcached://a?ketama=SECRET":   "ketama=arcus",
		"arcus+zk://u:SECRET@z":         "service code",
		"arcus+zk://z/../../zookeeper/": "service code",
	} {
		_, err := Parse(text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("Parse(%q): %v; want %q in it", text, err, want)
		}
	}
}

func TestAnyLoginSurvivesItsURL(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want, _ := Parse(rapid.SampledFrom([]string{"redis://h/1", "unix:///s", "h:1", "arcus+zk://z/c"}).Draw(t, "url"))
		want.User, want.Password = rapid.String().Draw(t, "user"), rapid.String().Draw(t, "password")+"SECRET"
		got, err := Parse(want.secretURL())
		if err != nil || !reflect.DeepEqual(got, want) || strings.Contains(got.String(), "SECRET") {
			t.Fatalf("%q gave %#v, %v", want.secretURL(), got, err)
		}
	})
}

// secretURL is the URL with its password, from which Parse should give the same target back.
func (t Target) secretURL() string {
	switch {
	case t.User == "" && t.Password == "":
		return t.format("")
	case t.User == "" && t.loneWord:
		return t.format(escape(t.Password) + "@")
	}
	return t.format(escape(t.User) + ":" + escape(t.Password) + "@")
}
