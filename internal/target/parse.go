package target

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/route"
)

// Target is a parsed TARGET.
type Target struct {
	Server    drivers.Server // empty for a bare address, until it is probed
	Network   string         // "tcp" or "unix"
	Addresses []string       // the directory's, if there is a ServiceCode
	TLS       bool
	User      string
	Password  string
	Database  int

	ServiceCode string        // names a cluster in its family's directory, such as ZooKeeper
	Ketama      route.Flavour // empty for the scheme's own
	Hash        route.Hash    // empty for MD5
	Modulo      route.Modulo  // empty for ketama

	// loneWord marks "word@host". As in redis-cli the word is the password, unless a password comes
	// from elsewhere: then it is the user.
	loneWord bool
}

// Family is that of the scheme. A bare address has one without traits.
func (t Target) Family() *family.Family { return known.Family(t.Server) }

// Local reports whether any of its addresses can only be of this machine.
func (t Target) Local() bool {
	return t.Network == "unix" || slices.ContainsFunc(t.Addresses, func(address string) bool {
		host, _, _ := net.SplitHostPort(address)
		return host == "localhost" || net.ParseIP(host).IsLoopback()
	})
}

var serviceCode = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.:@-]*$`)

// Parse reads a TARGET. Its errors quote no part of the text, because in a malformed URL any part
// may be the password.
func Parse(text string) (Target, error) {
	t, err := parse(strings.TrimSpace(text))
	if err != nil {
		return Target{}, fmt.Errorf("bad target: %w", err)
	}
	return t, nil
}

func parse(text string) (Target, error) {
	t := Target{Network: "tcp"}
	scheme, rest, found := strings.Cut(text, "://")
	if !found {
		scheme, rest = "", text
	}
	inDirectory, err := t.setScheme(strings.ToLower(scheme))
	if err != nil {
		return t, err
	}
	if rest, err = t.cutLogin(rest, !found); err != nil {
		return t, err
	}
	rest, query, _ := strings.Cut(rest, "?")
	switch {
	case rest == "":
		err = errors.New("it has no address; write it like redis://127.0.0.1:6379")
	case inDirectory:
		err = t.setDirectory(rest)
	case t.Network == "unix" || isPath(rest):
		err = t.setSockets(rest)
	default:
		err = t.setServers(rest)
	}
	if err != nil {
		return t, err
	}
	return t, t.setQuery(query)
}

func isPath(text string) bool {
	return strings.HasPrefix(text, "/") || strings.HasPrefix(text, "./") || strings.HasPrefix(text, "../")
}

func (t *Target) setScheme(scheme string) (inDirectory bool, err error) {
	schemes := "redis://, rediss://, redis+sentinel://, memcached://, memcached+tls://, memcached+discovery://, arcus://, arcus+zk://, "
	for _, info := range drivers.Servers()[len(known.Families):] {
		schemes += string(info.Server) + "://, "
	}
	unknown := fmt.Errorf("unknown scheme; use %sa form like redis+unix:///path, or a bare host:port", schemes)
	words := strings.Split(scheme, "+")
	switch words[0] {
	case "unix":
		t.Network = "unix"
	case "tls":
		t.TLS = true
	case "", "tcp":
	default:
		if t.Server, t.TLS = known.Scheme(words[0]); t.Server == "" {
			return false, unknown
		}
	}
	directory := t.Family().Directory
	for _, word := range words[1:] {
		switch {
		case word == "tls":
			t.TLS = true
		case word == "unix" && !inDirectory:
			t.Network = "unix"
		case directory != nil && slices.Contains(directory.Suffixes, word) && t.Network == "tcp":
			inDirectory = true
		default:
			return false, unknown
		}
	}
	return inDirectory, nil
}

// cutLogin takes all up to the last @, so that a password may hold @, / or ? without escapes.
func (t *Target) cutLogin(text string, bare bool) (rest string, err error) {
	at := strings.LastIndexByte(text, '@')
	if at < 0 {
		return text, nil
	}
	user, password, both := strings.Cut(text[:at], ":")
	switch {
	case isPath(text) && !both:
		return text, nil
	case strings.ContainsAny(user, "/?") || bare && isPath(password):
		return "", errors.New("write the login as scheme://user:password@host, and an @ elsewhere as %40")
	case !both:
		user, password, t.loneWord = "", user, user != ""
	}
	if t.User, err = url.PathUnescape(user); err == nil {
		t.Password, err = url.PathUnescape(password)
	}
	if err != nil {
		return "", errors.New("the user or password has a broken percent-escape; write % as %25")
	}
	return text[at+1:], nil
}

func (t *Target) setSockets(list string) error {
	t.Network = "unix"
	for escaped := range strings.SplitSeq(list, ",") {
		path, err := url.PathUnescape(escaped)
		if err != nil || path == "" || strings.Contains(escaped, ":") || strings.ContainsFunc(path, func(r rune) bool { return !unicode.IsPrint(r) }) {
			return errors.New("write a socket like redis+unix:///run/redis.sock, with % as %25 and : as %3A")
		}
		if err := t.add(path); err != nil {
			return err
		}
	}
	return nil
}

func (t *Target) setDirectory(text string) error {
	directory := t.Family().Directory
	hosts, code, _ := strings.Cut(text, "/")
	if directory.Service != "" {
		if code != "" {
			return fmt.Errorf("nothing follows the address, as in %s+%s://127.0.0.1:%s", t.Server, directory.Suffixes[0], directory.Port)
		}
		code = directory.Service
	}
	if name, database, _ := strings.Cut(code, "/"); database != "" && t.Family().Databases {
		if err := t.setDatabase(database); err != nil {
			return err
		}
		code = name
	}
	code, err := url.PathUnescape(strings.TrimSuffix(code, "/"))
	if err != nil || !serviceCode.MatchString(code) {
		return fmt.Errorf("it needs %s, as in %s+%s://127.0.0.1:%s/NAME", cmp.Or(directory.Names, "a service code"), t.Server, directory.Suffixes[0], directory.Port)
	}
	t.ServiceCode = code
	return t.setHosts(hosts, directory.Port)
}

func (t *Target) setServers(text string) error {
	hosts, path, _ := strings.Cut(text, "/")
	var port string
	if number := known.Info(t.Server).Port; number != 0 {
		port = strconv.Itoa(number)
	}
	if err := t.setHosts(hosts, port); err != nil || path == "" {
		return err
	}
	return t.setDatabase(path)
}

func (t *Target) setHosts(list, defaultPort string) error {
	hosts := strings.Split(list, ",")
	for i, host := range hosts {
		if t.Server == "" && t.Password == "" && strings.HasPrefix(host, ":") && !strings.HasPrefix(host, "::") {
			host = "127.0.0.1" + host
		}
		address, err := parseAddress(host, defaultPort)
		if err == nil {
			err = t.add(address)
		}
		if err != nil && len(hosts) > 1 {
			return fmt.Errorf("address %d: %w", i+1, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (t *Target) add(address string) error {
	if slices.Contains(t.Addresses, address) {
		return errors.New("the same node is listed twice")
	}
	if len(t.Addresses) == maxNodes {
		return fmt.Errorf("more than %d nodes", maxNodes)
	}
	t.Addresses = append(t.Addresses, address)
	return nil
}

func parseAddress(text, defaultPort string) (string, error) {
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = text, defaultPort
		if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
			host = host[1 : len(host)-1]
		} else if strings.Count(host, ":") > 1 {
			return "", errors.New("an IPv6 address goes in brackets, as in [::1]:6379, and a password before an @")
		}
		if port == "" {
			return "", errors.New("it needs a port or a scheme: a host alone does not say which server is meant; write host:6379, redis://host or memcached://host")
		}
	}
	return family.JoinAddress(strings.Replace(host, "%25", "%", 1), port)
}

func (t *Target) setDatabase(text string) error {
	if !t.Family().Databases && t.Server != "" {
		return errors.New("only Redis has database numbers; an ARCUS service code goes with arcus+zk://")
	}
	number, err := strconv.ParseUint(strings.TrimSuffix(text, "/"), 10, 31)
	if err != nil {
		return errors.New("the database is not a number, as in redis://127.0.0.1:6379/2")
	}
	t.Database = int(number)
	return nil
}

func (t *Target) setQuery(query string) error {
	values, err := url.ParseQuery(query)
	if err != nil {
		return errors.New("the options after ? are malformed")
	}
	for name := range values {
		switch value := values.Get(name); {
		case name == "db":
			err = t.setDatabase(value)
		case t.Family().Seeds:
			err = fmt.Errorf("the only option of a %s target is db; a password goes before an @", t.Family().Name)
		case name == "ketama" && value == "libmemcached":
			t.Ketama = route.Twemproxy
		case name == "ketama" && slices.Contains([]route.Flavour{route.Arcus, route.Twemproxy, route.Spymemcached}, route.Flavour(value)):
			t.Ketama = route.Flavour(value)
		case name == "hash" && (value == string(route.MD5) || value == string(route.FNV1a)):
			t.Hash = route.Hash(value)
		case name == "modulo" && (values.Has("ketama") || values.Has("hash")):
			err = errors.New("modulo takes the place of a ring, so it goes without ketama and hash")
		case name == "modulo" && (value == string(route.CRC32) || value == string(route.Java)):
			t.Modulo = route.Modulo(value)
		default:
			err = errors.New("the options are ketama=arcus|twemproxy|libmemcached|spymemcached, hash=md5|fnv1a_64, modulo=crc32|java and, for Redis, db=N")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// with applies the options that override the URL.
func (t Target) with(options Options) Target {
	if t.loneWord && options.Password != "" {
		t.User = t.Password
	}
	t.loneWord = false
	t.User, t.Password = cmp.Or(options.User, t.User), cmp.Or(options.Password, t.Password)
	t.TLS = t.TLS || options.TLS || options.SkipVerify || options.ServerName != "" ||
		len(options.CAPEM)+len(options.CertificatePEM)+len(options.KeyPEM) > 0
	return t
}
