package testserver

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

// Certificates are the PEM files of a new certificate authority.
type Certificates struct {
	CA                    string
	ServerCert, ServerKey string
	ClientCert, ClientKey string // the certificate is followed by the intermediate that signed it
}

// NewCertificates makes an authority, a client certificate, and a server certificate for the
// given names and addresses, by default localhost and 127.0.0.1.
func NewCertificates(t testing.TB, names ...string) Certificates {
	t.Helper()
	if len(names) == 0 {
		names = []string{"localhost", loopback}
	}
	var forServer x509.Certificate
	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			forServer.IPAddresses = append(forServer.IPAddresses, ip)
		} else {
			forServer.DNSNames = append(forServer.DNSNames, name)
		}
	}
	authority := x509.Certificate{IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	root := issue(t, "root", authority, nil)
	intermediate := issue(t, "intermediate", authority, root)
	server := issue(t, "server", forServer, root)
	client := issue(t, "client", x509.Certificate{}, intermediate)
	dir := t.TempDir()
	return Certificates{
		CA:         writeFile(t, dir, "ca.pem", root.certPEM),
		ServerCert: writeFile(t, dir, "server.pem", server.certPEM),
		ServerKey:  writeFile(t, dir, "server.key", server.keyPEM),
		ClientCert: writeFile(t, dir, "client.pem", client.certPEM+intermediate.certPEM),
		ClientKey:  writeFile(t, dir, "client.key", client.keyPEM),
	}
}

type identity struct {
	template        *x509.Certificate
	key             *ecdsa.PrivateKey
	certPEM, keyPEM string
}

// issue has signer sign a certificate. With no signer it signs itself.
func issue(t testing.TB, name string, template x509.Certificate, signer *identity) *identity {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template.Subject = pkix.Name{CommonName: name + " " + rand.Text()}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	id := &identity{template: &template, key: key}
	if signer == nil {
		signer = id
	}
	certDER, err := x509.CreateCertificate(rand.Reader, &template, signer.template, key.Public(), signer.key)
	if err != nil {
		t.Fatal(err)
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		t.Fatal(err)
	}
	id.certPEM = string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}))
	id.keyPEM = string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
	return id
}

func writeFile(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// RedisTLS is [Redis] with a URL that leads to a TLS port, which wants a client certificate unless
// the arguments say otherwise. Addr and the Client use a plain port.
func RedisTLS(t testing.TB, c Certificates, args ...string) *Server {
	t.Helper()
	port := FreePort(t)
	server := Redis(t, append([]string{
		"--tls-port", strconv.Itoa(port), "--tls-cert-file", c.ServerCert, "--tls-key-file", c.ServerKey, "--tls-ca-cert-file", c.CA,
	}, args...)...)
	server.URL = "rediss://" + joinPort(loopback, port)
	_, _ = server.Try("PING") // it answers only once every port is open
	return server
}

// MemcachedTLS is [Memcached] with a URL that leads to a TLS port, which wants a client certificate.
// Addr and the Client use a plain port.
func MemcachedTLS(t testing.TB, c Certificates) *Server {
	t.Helper()
	secure, plain := FreeAddr(t), onTCP(t, loopback)
	server := start(t, "memcached", Binary(t, "memcached"), plain, []string{
		"-u", "root", "-U", "0", "-t", "1", "-l", secure + ",notls:" + plain.Addr, "-Z",
		"-o", "ssl_verify_mode=2,ssl_chain_cert=" + c.ServerCert + ",ssl_key=" + c.ServerKey + ",ssl_ca_cert=" + c.CA,
	})
	server.URL = "memcached+tls://" + secure
	server.Text("version") // it answers only once every port is open
	return server
}
