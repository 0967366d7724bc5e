package target

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/human"
)

func tlsConfig(options Options) (*tls.Config, error) {
	config := &tls.Config{
		MinVersion:         tls.VersionTLS12,
		ServerName:         options.ServerName,
		InsecureSkipVerify: options.SkipVerify,
		// Small first records suit a browser. They would split a batch, which the server then reads in pieces.
		DynamicRecordSizingDisabled: true,
	}
	if len(options.CAPEM) > 0 {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(options.CAPEM) {
			return nil, errors.New("the CA file holds no PEM certificate")
		}
	}
	certificate, key := options.CertificatePEM, options.KeyPEM
	switch {
	case len(certificate) == 0 && len(key) == 0:
		return config, nil
	case len(certificate) == 0:
		return nil, errors.New("a client key was given without its certificate")
	case len(key) == 0:
		key = certificate // one file may hold both
	}
	if bytes.Contains(key, []byte("ENCRYPTED")) {
		return nil, errors.New("the client key is protected by a passphrase; decrypt it first, as with 'openssl pkey'")
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return nil, fmt.Errorf("the client certificate and key cannot be used: %w", err)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

// secure shakes hands on a connection that has carried nothing yet. Asked is set if the server wants a certificate.
func secure(ctx context.Context, c *family.Conn, base *tls.Config, name string, limit time.Duration, asked *bool) error {
	config := base.Clone()
	if config.ServerName == "" {
		config.ServerName = name
	}
	// Left to itself, crypto/tls withholds a certificate from a CA that the server does not list,
	// and a wrong certificate would be reported as a missing one.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		*asked = true
		if len(base.Certificates) == 0 {
			return new(tls.Certificate), nil
		}
		return &base.Certificates[0], nil
	}
	conn := tls.Client(&transport{Conn: c.Conn, through: c.Conn}, config)
	if err := c.Within(ctx, limit, conn.Handshake); err != nil {
		return err
	}
	c.Conn = conn
	c.In.Reset(conn)
	return nil
}

// certificateFault says which certificate is at fault in an error, or is nil if none is. In
// TLS 1.3 the server's verdict on ours comes only with the first read.
func (d *Deployment) certificateFault(asked bool, err error) error {
	var (
		authority x509.UnknownAuthorityError
		name      x509.HostnameError
		invalid   *tls.CertificateVerificationError
	)
	switch {
	case errors.As(err, &authority):
		return errors.New("the server's TLS certificate is signed by an unknown authority; give its CA with --tls-ca, or use --tls-skip-verify")
	case errors.As(err, &name):
		return fmt.Errorf("the server's TLS certificate is for another name than %s: %s", name.Host, namesOn(name.Certificate))
	case errors.As(err, &invalid):
		return fmt.Errorf("the server's TLS certificate is not valid: %s", human.Printable(invalid.Err.Error()))
	case !asked || !isAlert(err):
		return nil
	case len(d.tls.Certificates) == 0:
		return fmt.Errorf("the server wants a TLS client certificate (%w); give one with --tls-cert and --tls-key", err)
	}
	return fmt.Errorf("the server refused the TLS client certificate (%w); check its CA and dates, and that its file includes the intermediates", err)
}

// namesOn says which names a certificate is good for, and what to do.
func namesOn(certificate *x509.Certificate) string {
	names := slices.Clone(certificate.DNSNames)
	for _, ip := range certificate.IPAddresses {
		names = append(names, ip.String())
	}
	if len(names) == 0 {
		return "it lists none (subjectAltName), so it works only with --tls-skip-verify"
	}
	return "it lists " + family.Quote(strings.Join(names, ", ")) + "; give one of those with --tls-server-name"
}

// isAlert reports whether the other end broke off in TLS's own terms.
func isAlert(err error) bool {
	var op *net.OpError
	return errors.As(err, &op) && op.Op == "remote error"
}
