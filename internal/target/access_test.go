package target

import (
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/testserver"
)

func TestRedisLogin(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t, "--requirepass", "SECRET@1")
	redis.Do("ACL", "SETUSER", "alice", "on", ">SECRET2", "~*", "+@all", "-info", "-cluster", "-ping")

	d := open(t, "redis://alice:SECRET2@"+redis.Addr+"/3", Options{RESP3: true})
	reply, _ := command(dial(t, d, 0, drivers.RESP), "CLIENT", "INFO")
	for _, want := range []string{"user=alice", " db=3 ", "resp=3"} {
		if !strings.Contains(reply.Text, want) {
			t.Errorf("no %q in %s", want, reply.Text)
		}
	}
	if o := d.DriverOptions(); !o.RESP3 || o.Database != 3 || o.SASL || d.Sample(t.Context()) != nil {
		t.Errorf("%+v", o)
	}
	if a := open(t, ":SECRET%401@"+redis.Addr, Options{}).About(); a.Product != "Redis" || a.Target != redis.URL {
		t.Errorf("%+v", a)
	}
	refused(t, redis.URL, Options{}, redis.Addr, "wants a password")
	refused(t, redis.URL, Options{Password: "SECRET"}, redis.Addr, "wrong password")
	refused(t, redis.URL, Options{User: "bob", Password: "SECRET"}, `user "bob"`)
	refused(t, redis.URL+"/99", Options{Password: "SECRET@1"}, "database 99")
	refused(t, testserver.Redis(t).URL, Options{Password: "SECRET"}, "has none set")

	old := testserver.Redis(t, "--rename-command", "AUTH", "", "--rename-command", "HELLO", "")
	refused(t, old.URL, Options{Password: strings.Repeat("SECRET", 50)}, "unknown command")
	refused(t, old.URL, Options{RESP3: true}, "RESP3", "RESP2")
	refused(t, old.URL, Options{ReadFromReplicas: true}, "needs a Redis Cluster")
}

func TestSASL(t *testing.T) {
	t.Parallel()
	server := testserver.MemcachedSASL(t, "alice", "SECRET")
	d := open(t, "memcached://alice:SECRET@"+server.Addr, Options{})
	if _, ok := d.RTT(t.Context()); !ok || !d.DriverOptions().SASL || d.About().Product != "memcached" {
		t.Errorf("%+v", d.About())
	}
	if figures, err := d.client.Stats(dial(t, d, 0, drivers.Binary)); len(figures) == 0 {
		t.Errorf("the connection is not logged in: %v", err)
	}
	wantError(t, d.Speaks(t.Context(), drivers.Text), "binary-quiet")
	refused(t, server.URL, Options{}, "wants a password")
	refused(t, "redis://"+server.Addr, Options{}, "use "+server.URL)
	refused(t, server.URL, Options{User: "alice", Password: "SECRET!"}, "wrong password")
	refused(t, server.URL, Options{Password: "SECRET"}, "needs a user")
	refused(t, testserver.Memcached(t).URL, Options{User: "alice", Password: "SECRET"}, "SASL turned off")
}

func tlsOptions(t *testing.T, c testserver.Certificates) Options {
	read := func(path string) []byte {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	return Options{CAPEM: read(c.CA), CertificatePEM: read(c.ClientCert), KeyPEM: read(c.ClientKey)}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	certificates := testserver.NewCertificates(t)
	good, other := tlsOptions(t, certificates), tlsOptions(t, testserver.NewCertificates(t))
	leaf, _ := pem.Decode(good.CertificatePEM)
	for _, server := range []*testserver.Server{testserver.RedisTLS(t, certificates), testserver.MemcachedTLS(t, certificates)} {
		_, addr, _ := strings.Cut(server.URL, "://")
		scheme, _, _ := strings.Cut(open(t, server.Addr, Options{}).About().Target, "://")
		for _, url := range []string{server.URL, addr, scheme + "://" + addr} {
			if a := open(t, url, good).About(); a.Target != server.URL || !a.TLS || a.Product == "" {
				t.Errorf("%s: %+v", url, a)
			}
		}
		with := func(change func(*Options)) Options {
			options := good
			change(&options)
			return options
		}
		open(t, server.URL, with(func(o *Options) { o.CAPEM, o.SkipVerify = nil, true }))
		refused(t, scheme+"://"+addr, Options{}, "expects TLS", "use "+server.URL)
		refused(t, addr, Options{}, "TLS")
		for want, change := range map[string]func(*Options){
			"unknown authority":                  func(o *Options) { o.CAPEM = other.CAPEM },
			"for another name":                   func(o *Options) { o.ServerName = "elsewhere.test" },
			"wants a TLS client certificate":     func(o *Options) { o.CertificatePEM, o.KeyPEM = nil, nil },
			"refused the TLS client certificate": func(o *Options) { o.CertificatePEM, o.KeyPEM = other.CertificatePEM, other.KeyPEM },
			"intermediates":                      func(o *Options) { o.CertificatePEM = pem.EncodeToMemory(leaf) },
			"cannot be used":                     func(o *Options) { o.KeyPEM = other.KeyPEM },
			"holds no PEM":                       func(o *Options) { o.CAPEM = []byte("text") },
		} {
			refused(t, server.URL, with(change), want)
		}
	}
}

// tlsServer answers +OK to all over TLS, and sends the name that each client asked for to names.
func tlsServer(t *testing.T, c testserver.Certificates, names chan<- string) string {
	pair, err := tls.LoadX509KeyPair(c.ServerCert, c.ServerKey)
	if err != nil {
		t.Fatal(err)
	}
	return testserver.Serve(t, func(conn net.Conn) {
		secure := tls.Server(conn, &tls.Config{Certificates: []tls.Certificate{pair}})
		for buffer := make([]byte, 1024); ; {
			if _, err := secure.Read(buffer); err != nil {
				return
			}
			names <- secure.ConnectionState().ServerName
			_, _ = io.WriteString(secure, "+OK\r\n")
		}
	})
}

func TestServerNames(t *testing.T) {
	t.Parallel()
	certificates := testserver.NewCertificates(t, "cache.test", "localhost")
	names := make(chan string, 100)
	options := Options{CAPEM: tlsOptions(t, certificates).CAPEM, ServerName: "cache.test"}
	open(t, "rediss://"+tlsServer(t, certificates, names), options)
	if name := <-names; name != "cache.test" {
		t.Errorf("SNI is %q", name)
	}

	// A node announced by address may show a certificate for the name of the seed.
	addr := tlsServer(t, certificates, names)
	options.ServerName = ""
	d := open(t, "rediss://"+strings.Replace(addr, "127.0.0.1", "localhost", 1), options)
	node, err := d.Redirect(0, []byte("ASK 1 "+addr))
	if err != nil {
		t.Fatal(err)
	}
	dial(t, d, node, drivers.RESP)
	refused(t, "rediss://"+addr, options, "for another name")
}

func TestLimitsComeWithAdvice(t *testing.T) {
	t.Parallel()
	redis := testserver.Redis(t)
	if err := expect(dial(t, open(t, redis.URL, Options{}), 0, drivers.RESP), "CONFIG", "SET", "maxclients", "1"); err != nil {
		t.Fatal(err)
	}
	refused(t, redis.URL, Options{}, redis.Addr, "raise maxclients")

	advice := Advise(fmt.Sprint("socket: ", syscall.EMFILE))
	if !strings.Contains(advice, "ulimit -n") || Advise(advice) != advice || Advise("ERR syntax") != "ERR syntax" {
		t.Errorf("the advice is %q", advice)
	}
}

var errForbidden = errors.New("not on the list")

// allowOnly permits the given addresses, as they are after any look-up.
func allowOnly(addresses ...string) func(string, netip.AddrPort) error {
	return func(_ string, resolved netip.AddrPort) error {
		for _, address := range addresses {
			if resolved.String() == address {
				return nil
			}
		}
		return errForbidden
	}
}

func TestAllowSeesEveryAddress(t *testing.T) {
	t.Parallel()
	allowed := testserver.Redis(t)
	forbidden := testserver.Serve(t, func(net.Conn) { t.Error("a forbidden address was connected to") })
	options := Options{Allow: allowOnly(allowed.Addr)}
	byName := strings.NewReplacer("127.0.0.1", "localhost")
	for _, url := range []string{forbidden, "redis://" + byName.Replace(forbidden), "arcus+zk://" + forbidden + "/code", testserver.RedisUnix(t).URL} {
		if _, err := tryOpen(t, url, options); !errors.Is(err, errForbidden) {
			t.Errorf("%s: %v", url, err)
		}
	}
	d := open(t, byName.Replace(allowed.URL), options)
	node, _ := d.Redirect(0, []byte("MOVED 1 "+forbidden))
	if _, err := d.Dial(t.Context(), node, drivers.RESP); !errors.Is(err, errForbidden) {
		t.Errorf("after a redirect: %v", err)
	}
	d.RTT(t.Context())
	d.Sample(t.Context())
}
