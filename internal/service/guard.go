package service

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// guarded refuses what a page of another site could make a browser send.
func (s *Service) guarded(next http.Handler) http.Handler {
	return handler(func(w http.ResponseWriter, r *http.Request) error {
		header := w.Header()
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Content-Security-Policy", isolatedPolicy)
		if host := hostName(r.Host); !s.isOwnHost(r, host) {
			return refuse(http.StatusForbidden, "the Host header %.100q is not a name of this service; serve --allow-host adds one", host)
		}
		if isCrossSite(r) {
			return refuse(http.StatusForbidden, "requests from other sites are refused")
		}
		next.ServeHTTP(w, r)
		return nil
	})
}

func hostName(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}

// isOwnHost defeats DNS rebinding. The port is not compared, since tunnels and containers change it.
func (s *Service) isOwnHost(r *http.Request, host string) bool {
	if host == "localhost" || slices.ContainsFunc(s.options.Hosts, func(own string) bool { return hostName(own) == host }) {
		return true
	}
	if address, err := netip.ParseAddr(host); err == nil {
		local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
		if address.IsLoopback() || local != nil && local.IP.Equal(address.AsSlice()) {
			return true
		}
	}
	certificate := s.options.Certificate
	return certificate != nil && certificate.Leaf.VerifyHostname(host) == nil
}

// isCrossSite goes further than http.CrossOriginProtection in refusing reads too. A link to the page is let through.
func isCrossSite(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" && site != "same-origin" && site != "none" {
		return r.Method != http.MethodGet || r.URL.Path != "/" || r.Header.Get("Sec-Fetch-Dest") != "document"
	}
	origin := r.Header.Get("Origin")
	if origin == "" {
		return false
	}
	parsed, err := url.Parse(origin)
	return err != nil || !strings.EqualFold(parsed.Host, r.Host)
}

// private wants the token, if there is one. It is never taken from a URL or a cookie: the first gets
// logged, and the second goes to every port of the host.
func (s *Service) private(next handler) handler {
	want := sha256.Sum256([]byte(s.options.Token))
	return func(w http.ResponseWriter, r *http.Request) error {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(token))
		if s.options.Token == "" || strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(got[:], want[:]) == 1 {
			return next(w, r)
		}
		w.Header().Set("WWW-Authenticate", `Bearer realm="pipegauge"`)
		if token == "" {
			return refuse(http.StatusUnauthorized, "this service needs a token, sent as Authorization: Bearer TOKEN")
		}
		return refuse(http.StatusUnauthorized, "the token is wrong")
	}
}
