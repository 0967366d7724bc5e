package testserver

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xdg-go/scram"
)

// MemcachedSASL starts memcached with one SASL user, and the given mechanisms or else PLAIN.
// It speaks only the binary protocol, so its Client is of no use. The URL has no login.
func MemcachedSASL(t testing.TB, user, password string, mechanisms ...string) *Server {
	t.Helper()
	if len(mechanisms) == 0 {
		mechanisms = []string{"plain"}
	}
	return withSASL(t, "memcached", user, password, strings.Join(mechanisms, " "), Binary(t, "memcached"))
}

func withSASL(t testing.TB, scheme, user, password, mechanisms string, command ...string) *Server {
	t.Helper()
	dir, at := t.TempDir(), onTCP(t, loopback)
	database := filepath.Join(dir, "sasldb")
	add := exec.Command(Binary(t, "saslpasswd2"), "-p", "-c", "-a", "memcached", "-f", database, user)
	add.Stdin = strings.NewReader(password)
	if output, err := add.CombinedOutput(); err != nil {
		t.Fatalf("saslpasswd2: %v: %s", err, output)
	}
	writeFile(t, dir, "memcached.conf", "mech_list: "+mechanisms+"\nsasldb_path: "+database+"\n")
	return start(t, scheme, Binary(t, "env"), at, slices.Concat([]string{"SASL_CONF_PATH=" + dir}, command,
		[]string{"-u", "root", "-U", "0", "-t", "1", "-l", at.Host, "-p", strconv.Itoa(at.Port), "-S"}))
}

// Script answers the text commands of one connection: the words of a line, and the data block if one follows.
type Script func(words []string, data string) (reply string)

// Scripted starts a server of the text protocol, and returns its address.
func Scripted(t testing.TB, newScript func() Script) string {
	t.Helper()
	return Serve(t, func(conn net.Conn) {
		for in, script := bufio.NewReader(conn), newScript(); ; {
			line, err := in.ReadString('\n')
			words := strings.Fields(line)
			if err != nil || len(words) == 0 {
				return
			}
			var data string
			if words[0] == "set" || len(words) > 2 && (words[1] == "insert" || words[1] == "auth") {
				data, _ = in.ReadString('\n') // so it must hold no line feed
			}
			if _, err := io.WriteString(conn, script(words, strings.TrimSuffix(data, "\r\n"))); err != nil {
				return
			}
		}
	})
}

// EmptyArcus is the script of an ARCUS of some version that stores every value and finds none.
func EmptyArcus(version string) Script {
	return func(words []string, _ string) string {
		switch words[0] {
		case "version":
			return "VERSION " + version + "\r\n"
		case "stats":
			return "STAT version " + version + "\r\nSTAT libevent 2\r\nSTAT cmd_lop_insert 0\r\nEND\r\n"
		case "get", "gets":
			return "END\r\n"
		case "set":
			return "STORED\r\n"
		}
		return "ERROR unknown command\r\n"
	}
}

// ArcusSCRAM returns the address of an ARCUS that takes only SCRAM-SHA-256, in text. It is real if PIPEGAUGE_ARCUS_SASL
// names a build with SASL that is later than 1.15.0, and otherwise an [EmptyArcus] behind that login.
func ArcusSCRAM(t testing.TB, user, password string) (addr string, isReal bool) {
	t.Helper()
	if location := os.Getenv("PIPEGAUGE_ARCUS_SASL"); location != "" {
		program, engine := findArcus(t, location)
		return withSASL(t, "arcus", user, password, "scram-sha-256", program, "-E", engine).Addr, true
	}
	client, _ := scram.SHA256.NewClient(user, password, "")
	stored, _ := client.GetStoredCredentialsWithError(scram.KeyFactors{Salt: "salt", Iters: 4096})
	server, _ := scram.SHA256.NewServer(func(string) (scram.StoredCredentials, error) { return stored, nil })
	return Scripted(t, func() Script {
		login, arcus := server.NewConversation(), EmptyArcus("1.15.0")
		return func(words []string, data string) string {
			switch line := strings.Join(words, " "); {
			case line == "sasl mech":
				return "SASL_MECH SCRAM-SHA-256\r\n"
			case line == "stats settings":
				return "STAT auth_required_sasl yes\r\nEND\r\n"
			case words[0] == "sasl" && login.Valid():
				return "SASL_OK\r\n"
			case words[0] == "sasl":
				if challenge, err := login.Step(data); err == nil {
					return fmt.Sprintf("SASL_CONTINUE %d\r\n%s\r\n", len(challenge), challenge)
				}
				return "AUTH_ERROR authentication failure\r\n"
			case words[0] != "version" && words[0] != "stats" && !login.Valid():
				return "CLIENT_ERROR unauthorized\r\n"
			}
			return arcus(words, data)
		}
	}), false
}

// ProxyToNowhere returns the address of memcached's built-in proxy, whose only back end is down.
// It is real if PIPEGAUGE_MEMCACHED_PROXY names a memcached that was built with it, and otherwise scripted.
func ProxyToNowhere(t testing.TB) string {
	t.Helper()
	if program := os.Getenv("PIPEGAUGE_MEMCACHED_PROXY"); program != "" {
		config := writeFile(t, t.TempDir(), "proxy.lua", fmt.Sprintf(`
			function mcp_config_pools() return mcp.pool({mcp.backend("down", %q, %d)}) end
			function mcp_config_routes(pool)
				local route = mcp.funcgen_new()
				local handle = route:new_handle(pool)
				route:ready({f = function(slot) return function(request) return slot:enqueue_and_wait(request, handle) end end})
				mcp.attach(mcp.CMD_ANY_STORAGE, route)
			end`, loopback, FreePort(t)))
		return memcached(t, "memcached", program, onTCP(t, loopback), []string{"-o", "proxy_config=" + config}).Addr
	}
	const failure = "SERVER_ERROR backend failure\r\n"
	return Scripted(t, func() Script {
		return func(words []string, _ string) string {
			switch {
			case words[0] == "version":
				return "VERSION 1.6.45\r\n"
			case words[0] == "stats":
				return "STAT version 1.6.45\r\nSTAT libevent 2\r\nSTAT proxy_conn_requests 0\r\nEND\r\n"
			case words[0] == "get" && len(words) > 2:
				return strings.Repeat(failure, len(words)-1) + "END\r\n"
			}
			return failure
		}
	})
}
