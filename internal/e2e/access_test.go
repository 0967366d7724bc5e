package e2e_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// fewWrites is a short run against url.
func fewWrites(url string, args ...string) []string {
	return slices.Concat([]string{"run", url, "--mix", "set", "--requests", "100", "--connections", "2", "--format", "json"}, args)
}

// keepsSecret checks that the word SECRET, which is in every password here, was not printed.
func (o outcome) keepsSecret(t *testing.T) outcome {
	t.Helper()
	if strings.Contains(o.stdout+o.stderr, "SECRET") {
		t.Errorf("a password is in the output:\n%s\n%.2000s", o.stderr, o.stdout)
	}
	return o
}

func (o outcome) allWritten(t *testing.T) {
	t.Helper()
	if run := o.keepsSecret(t).expect(t, 0).result(t).Runs[0]; run.OK != 100 {
		t.Errorf("%+v, %v", run.Counts, run.ErrorCauses)
	}
}

func TestRedisPasswords(t *testing.T) {
	t.Parallel()
	const password = "SECRET@/:%"
	redis := testserver.Redis(t, "--requirepass", password)
	redis.Do("ACL", "SETUSER", "alice", "on", ">SECRET2", "~pipegauge:*", "+set", "+select")

	pipegauge(t, fewWrites("redis://:SECRET%40%2F%3A%25@"+redis.Addr, "--resp", "3")...).allWritten(t)
	pipegauge(t, fewWrites(redis.URL, "--password-file", tempFile(t, "password", password+"\n"))...).allWritten(t)
	p := command(t, fewWrites("redis://alice@"+redis.Addr+"/5", "--password-env", "CACHE_PASSWORD")...)
	p.Env = append(p.Env, "CACHE_PASSWORD=SECRET2")
	p.finish(t).allWritten(t)
	if redis.Calls("set") != 300 || redis.Stats()["db5"] == "" {
		t.Errorf("%d writes, and database 5 holds %q", redis.Calls("set"), redis.Stats()["db5"])
	}

	pipegauge(t, fewWrites(redis.URL)...).expect(t, 1, redis.Addr, "wants a password")
	pipegauge(t, fewWrites(redis.URL, "--user", "alice")...).expect(t, 1, "no password was given", "PIPEGAUGE_PASSWORD")
	pipegauge(t, fewWrites("redis://:SECRET@"+redis.Addr)...).keepsSecret(t).expect(t, 1, "wrong password")
	pipegauge(t, fewWrites("redis://:SECRET%@"+redis.Addr)...).keepsSecret(t).expect(t, 2, "percent-escape")
	pipegauge(t, fewWrites("redis://alice:SECRET")...).keepsSecret(t).expect(t, 2, "port")
}

func TestSASLLogin(t *testing.T) {
	t.Parallel()
	server := testserver.MemcachedSASL(t, "alice", "SECRET")
	url := "memcached://alice:SECRET@" + server.Addr
	pipegauge(t, fewWrites(url)...).allWritten(t)
	pipegauge(t, fewWrites(url, "--driver", "unpipelined")...).allWritten(t)
	pipegauge(t, fewWrites(url, "--driver", "text-pipeline")...).keepsSecret(t).expect(t, 2, "SASL")
	pipegauge(t, fewWrites(server.URL, "--user", "alice", "--password", "SECRET!")...).keepsSecret(t).expect(t, 1, "wrong password")
}

func TestTLSWithClientCertificates(t *testing.T) {
	t.Parallel()
	c, other := testserver.NewCertificates(t), testserver.NewCertificates(t)
	for _, server := range []*testserver.Server{testserver.RedisTLS(t, c), testserver.MemcachedTLS(t, c)} {
		run := func(client testserver.Certificates, args ...string) outcome {
			return pipegauge(t, fewWrites(server.URL, append(args, "--tls-cert", client.ClientCert, "--tls-key", client.ClientKey)...)...)
		}
		run(c, "--tls-ca", c.CA, "--tls-server-name", "localhost", "--value-size", "100KiB").allWritten(t)
		run(c, "--tls-skip-verify").allWritten(t)
		run(c, "--tls-ca", other.CA).expect(t, 1, "server's TLS certificate")
		run(c, "--tls-ca", c.CA, "--tls-server-name", "other.test").expect(t, 1, `"localhost, 127.0.0.1"`)
		run(other, "--tls-ca", c.CA).expect(t, 1, "refused the TLS client certificate")
		if calls := server.Calls("set"); calls != 200 {
			t.Errorf("%s ran %d writes", server.URL, calls)
		}
	}
}

func TestAServersClientLimitGivesAdvice(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		start        func(testing.TB, ...string) *testserver.Server
		limit, about string
	}{
		"redis":     {testserver.Redis, "--maxclients", "raise maxclients"},
		"memcached": {testserver.Memcached, "-c", "-c option"},
		"arcus":     {testserver.Arcus, "-c", "may be at its limit"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := pipegauge(t, "run", c.start(t, c.limit, "40").URL, "--mix", "set", "--connections", "60", "--depth", "1", "--requests", "300")
			if said := strings.Join(strings.Fields(o.stdout+o.stderr), " "); !strings.Contains(said, c.about) {
				t.Errorf("no %q in:\n%s%s", c.about, o.stderr, o.stdout)
			}
		})
	}
}

func TestTooFewDescriptorsGiveAdvice(t *testing.T) {
	t.Parallel()
	p := command(t, "run", testserver.Redis(t).URL, "--mix", "set", "--connections", "200", "--requests", "200")
	limited := exec.Command(testserver.Binary(t, "sh"), "-c", `ulimit -n 64 && exec "$0" "$@"`)
	p.Path, p.Args = limited.Path, append(limited.Args, p.Args...)
	p.finish(t).expect(t, 1, "ulimit -n")
}
