package testserver

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
)

// Proxy is a Toxiproxy in front of one server.
type Proxy struct {
	Addr string

	t   testing.TB
	api string
}

// StartProxy starts a proxy that passes everything on, until it is given a toxic.
func StartProxy(t testing.TB, upstream string) *Proxy {
	t.Helper()
	api := FreeAddr(t)
	host, port, _ := net.SplitHostPort(api)
	Start(t, "tcp", api, Tool(t, "github.com/Shopify/toxiproxy/v2/cmd/server"), "-host", host, "-port", port)
	p := &Proxy{Addr: FreeAddr(t), t: t, api: "http://" + api}
	p.post("/proxies", fmt.Sprintf(`{"name": "only", "listen": %q, "upstream": %q}`, p.Addr, upstream))
	return p
}

// AddToxic has replies pass through a toxic. Attributes are the members of a JSON object.
func (p *Proxy) AddToxic(toxic, attributes string) {
	p.t.Helper()
	p.post("/proxies/only/toxics", fmt.Sprintf(`{"type": %q, "attributes": {%s}}`, toxic, attributes))
}

// Restart closes all connections, and listens again.
func (p *Proxy) Restart() {
	p.t.Helper()
	p.post("/proxies/only", `{"enabled": false}`)
	p.post("/proxies/only", `{"enabled": true}`)
}

func (p *Proxy) post(path, body string) {
	p.t.Helper()
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post(p.api+path, "application/json", strings.NewReader(body))
	if err != nil {
		p.t.Fatal(err)
	}
	defer response.Body.Close()
	if text, _ := io.ReadAll(response.Body); response.StatusCode >= http.StatusMultipleChoices {
		p.t.Fatalf("toxiproxy: %s: %s", response.Status, text)
	}
}
