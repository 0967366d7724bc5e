package target

import (
	"net/url"
	"strconv"
	"strings"
)

// String is the URL without its password.
func (t Target) String() string {
	if t.User == "" {
		return t.format("")
	}
	return t.format(escape(t.User) + "@")
}

func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

func (t Target) format(login string) string {
	query := url.Values{}
	if t.Ketama != "" {
		query.Set("ketama", string(t.Ketama))
	}
	if t.Hash != "" {
		query.Set("hash", string(t.Hash))
	}
	if t.Modulo != "" {
		query.Set("modulo", string(t.Modulo))
	}
	addresses := make([]string, len(t.Addresses))
	for i, address := range t.Addresses {
		addresses[i] = strings.ReplaceAll(address, "%", "%25")
		if t.Network == "unix" {
			addresses[i] = strings.ReplaceAll(escape(address), "%2F", "/")
		}
	}
	text := t.scheme() + login + strings.Join(addresses, ",")
	if t.ServiceCode != "" && t.Family().Directory.Service == "" {
		text += "/" + escape(t.ServiceCode)
	}
	switch {
	case t.Database != 0 && t.Network == "unix":
		query.Set("db", strconv.Itoa(t.Database))
	case t.Database != 0:
		text += "/" + strconv.Itoa(t.Database)
	}
	if len(query) > 0 {
		text += "?" + query.Encode()
	}
	return text
}

// scheme includes the "://", and is empty for a bare address.
func (t Target) scheme() string {
	scheme, f := string(t.Server), t.Family()
	switch {
	case t.TLS && f.TLSScheme != "":
		scheme = f.TLSScheme
	case t.TLS:
		scheme += "+tls"
	}
	switch {
	case t.Network == "unix":
		scheme += "+unix"
	case t.ServiceCode != "":
		scheme += "+" + f.Directory.Suffixes[0]
	case scheme == "":
		return ""
	}
	return strings.TrimPrefix(scheme, "+") + "://"
}
