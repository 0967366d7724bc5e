package cmd

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/service"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
)

// remoteFlags send a study to a service.
type remoteFlags struct {
	server, ca string
	token      tokenFlags
	asked      func(flag string) bool
}

func (f *remoteFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.server, "server", "", "run on the 'pipegauge serve' at this `URL`, which keeps the result too")
	cmd.Flags().StringVar(&f.ca, "server-ca", "", "trust the certificates in this PEM `FILE` for --server")
	f.token.addFlags(cmd)
	f.asked = cmd.Flags().Changed
}

// chosen is true of any of the flags, so that load meant for a service is never sent from here.
func (f *remoteFlags) chosen() bool {
	return f.asked != nil && (f.asked("server") || f.asked("server-ca") || f.asked("token") || f.asked("token-file"))
}

// submit has the service carry out the plan, and follows it.
func (f *remoteFlags) submit(cmd *cobra.Command, p *plan.Plan, observer study.Observer) (*report.Result, error) {
	client, err := f.client(cmd)
	if err != nil {
		return nil, withStatus(exitUsage, err)
	}
	// An interruption waits for the run's ID, without which the run could not be stopped.
	run, err := client.Submit(context.WithoutCancel(cmd.Context()), p)
	if err != nil {
		return nil, explainRefusal(err)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "pipegauge: submitted as %s\n", client.Link(run))
	return client.Await(cmd.Context(), run, observer)
}

func (f *remoteFlags) client(cmd *cobra.Command) (*service.Client, error) {
	base, err := url.Parse(f.server)
	switch {
	case !f.asked("server"):
		return nil, errors.New("--token, --token-file and --server-ca only apply to --server")
	case f.asked("nats") || f.asked("agents"):
		return nil, errors.New("--server contradicts --nats and --agents; give those to serve")
	case err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Host == "":
		return nil, errors.New("--server: expected the URL of a 'pipegauge serve', such as http://" + defaultListen)
	case base.User != nil || base.RawQuery != "":
		return nil, errors.New("--server: the URL takes no login or query; give the token in $" + tokenVariable)
	case f.ca != "" && base.Scheme != "https":
		return nil, errors.New("--server-ca needs an https:// URL")
	}
	base.Fragment = "" // as copied from the page
	token, err := f.token.read(cmd)
	if err != nil {
		return nil, err
	}
	var authorities *x509.CertPool
	if f.ca != "" {
		text, err := os.ReadFile(f.ca)
		if err != nil {
			return nil, fmt.Errorf("--server-ca: %w", err)
		}
		if authorities = x509.NewCertPool(); !authorities.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("--server-ca: %s holds no certificate in PEM form", f.ca)
		}
	}
	if host := base.Hostname(); base.Scheme == "http" && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning: "+cleartextWarning)
	}
	return service.NewClient(base, token, authorities), nil
}

func explainRefusal(err error) error {
	if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); unknown {
		return fmt.Errorf("%w; give its authority with --server-ca", err)
	}
	refusal, refused := errors.AsType[*service.Refusal](err)
	if !refused {
		return err
	}
	switch err = fmt.Errorf("the service refused: %w", err); refusal.Status {
	case http.StatusUnauthorized:
		return fmt.Errorf("the service's token is missing or wrong; give it in $%s or with --token-file", tokenVariable)
	case http.StatusBadRequest, http.StatusForbidden, http.StatusRequestEntityTooLarge:
		return withStatus(exitUsage, err)
	default:
		return err
	}
}
