package compat

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// server is where a line points, and how it logs in.
type server struct {
	scheme, host, socket string
	port, database       int64
	user, password       string
	tls                  bool
}

// takeURI lets a URI override the parts that it has.
func (s *server) takeURI(o *options, name string) {
	if !o.has(name) {
		return
	}
	u, err := url.Parse(o.text(name, ""))
	if err != nil || !regexp.MustCompile(`^(redis|valkey)s?$`).MatchString(u.Scheme) {
		// The text is not shown, since it may hold a secret.
		o.fail("%s: expected redis://user:password@host:port/database, or rediss:// for TLS; "+
			"give a password that has special characters with -a", o.values[name].flag)
		return
	}
	s.host, s.tls = cmp.Or(u.Hostname(), s.host), s.tls || u.Scheme == "rediss" || u.Scheme == "valkeys"
	if password, ok := u.User.Password(); ok {
		s.user, s.password = u.User.Username(), password
	} else if u.User != nil {
		s.password = u.User.Username()
	}
	for text, number := range map[*string]*int64{new(u.Port()): &s.port, new(strings.Trim(u.Path, "/")): &s.database} {
		if *text == "" {
			continue
		}
		if *number, err = strconv.ParseInt(*text, 10, 32); err != nil {
			o.fail("%s: %q is not a number", o.values[name].flag, *text)
		}
	}
}

// aim gives a test its target, login and TLS, and returns the files that those read.
func (s *server) aim(t *Test, o *options, skipVerify string) (files []string) {
	u := url.URL{Scheme: s.scheme, Host: net.JoinHostPort(strings.Trim(s.host, "[]"), fmt.Sprint(s.port))}
	if s.database > 0 {
		u.Path = fmt.Sprint("/", s.database)
	}
	if s.socket != "" {
		path, err := filepath.Abs(s.socket)
		if err != nil {
			o.fail("the socket %q: %w", s.socket, err)
		}
		if u = (url.URL{Scheme: s.scheme + "+unix", Path: filepath.ToSlash(path)}); s.database > 0 {
			u.RawQuery = fmt.Sprint("db=", s.database)
		}
	}
	t.Target = u.String()
	if s.user != "" {
		t.set("user", s.user)
	}
	if s.password != "" {
		t.set("password", s.password)
	}
	if s.tls {
		t.set("tls", true)
	}
	for _, option := range []Setting{{"cacert", "tls-ca"}, {"cert", "tls-cert"}, {"key", "tls-key"}} {
		if o.has(option.Name) {
			t.set(option.Value, o.text(option.Name, ""))
			files = append(files, o.text(option.Name, ""))
		}
	}
	if o.has("sni") {
		t.set("tls-server-name", o.text("sni", ""))
	}
	if o.has(skipVerify) {
		t.set("tls-skip-verify", true)
	}
	for _, name := range []string{"cacert", "cert", "key", "sni", skipVerify} {
		if o.has(name) && !s.tls {
			o.fail("--%s needs --tls", name)
		}
	}
	if o.has("password-file") {
		files = append(files, o.text("password-file", ""))
	}
	return files
}

var bareWord = regexp.MustCompile(`^[\w@%+=:,./{}*$<>()\[\]-]+$`)

// commandText writes a named command as the setting takes it, so that each word comes back byte for byte.
func commandText(name string, words []string) string {
	text := []byte(name + ":")
	for _, word := range words {
		if bareWord.MatchString(word) {
			text = append(append(text, ' '), word...)
			continue
		}
		text = append(text, ` "`...)
		for _, c := range []byte(word) {
			switch {
			case c == '"' || c == '\\':
				text = append(text, '\\', c)
			case c < ' ' || c > '~':
				text = fmt.Appendf(text, `\x%02x`, c)
			default:
				text = append(text, c)
			}
		}
		text = append(text, '"')
	}
	return string(text)
}

var notInName = regexp.MustCompile(`^[^A-Z]|[^A-Z0-9_.-]`)

// rowName makes a command's first word fit to name a row.
func rowName(word string) string {
	return cmp.Or(notInName.ReplaceAllString(strings.ToUpper(word), "_"), "_")
}
