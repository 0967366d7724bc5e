package cmd

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/allow"
	"github.com/pipegauge/pipegauge/internal/service"
	"github.com/pipegauge/pipegauge/internal/units"
)

const (
	defaultListen    = "127.0.0.1:8080"
	shortToken       = 16
	cleartextWarning = "without TLS, the token and the passwords of targets cross the network in the clear"
)

type serveFlags struct {
	options          service.Options
	listen, duration string
	certificate, key string
	allowedTargets   []string
	token            tokenFlags
	fleet            fleetFlags
}

func newServe() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run benchmarks for a team, from a web page or an API, and keep the results",
		Long: `Serve a web page and a JSON API that queue studies, run them one at a time on
this host, and keep their results in a folder. The measuring commands submit
here with --server URL.

Anywhere but on loopback it needs a token. It sends load only to the built-in
server and to what --allow-target lists, which is loopback unless given.`,
		Example: `  pipegauge serve
  pipegauge serve --listen :8443 --token-file token --tls-cert cert.pem \
    --tls-key key.pem --allow-target 10.0.3.0/24:6379 --data /var/lib/pipegauge`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              f.serve,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", defaultListen, "the `ADDR` to listen on; :8080 is every interface, and port 0 is a free one")
	flags.StringVar(&f.options.Data, "data", "pipegauge-runs", "keep the history in this `DIR`")
	f.token.addFlags(cmd)
	flags.StringVar(&f.certificate, "tls-cert", "", "serve HTTPS with the certificate in this PEM `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "the PEM `FILE` with the key of that certificate")
	flags.StringArrayVar(&f.allowedTargets, "allow-target", nil, allow.Usage)
	flags.StringSliceVar(&f.options.Hosts, "allow-host", nil, "accept this `NAME` in the Host header too, as behind a proxy; repeatable")
	flags.IntVar(&f.options.Limits.Queue, "queue", 16, "let `N` runs wait behind the one under way")
	flags.StringVar(&f.duration, "max-duration", "1h", "the longest `TIME` that a whole study may take")
	flags.IntVar(&f.options.Limits.Connections, "max-connections", 1024, "let a study open `N` connections over all nodes")
	f.fleet.addFlags(cmd)
	return cmd
}

func (f *serveFlags) serve(cmd *cobra.Command, _ []string) error {
	logger := log.New(cmd.ErrOrStderr(), "", log.LstdFlags)
	f.options.Log = logger
	f.options.Rig, f.options.OnAgents = f.fleet.rig, f.fleet.chosen()
	if err := f.readOptions(cmd); err != nil {
		return withStatus(exitUsage, err)
	}
	address, err := f.address()
	if err != nil {
		return withStatus(exitUsage, err)
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	defer listener.Close()
	s, err := service.Open(f.options)
	if err != nil {
		return fmt.Errorf("--data: %w", err)
	}

	fmt.Fprintln(cmd.OutOrStdout(), f.url(listener.Addr().(*net.TCPAddr)))
	logger.Printf("serving on %s; history in %s; targets allowed: %s", listener.Addr(), f.options.Data, f.options.Allow)
	if !address.IP.IsLoopback() && f.options.Certificate == nil {
		logger.Print("warning: " + cleartextWarning)
	}
	if !address.IP.IsLoopback() && len(f.options.Token) < shortToken {
		logger.Printf("warning: a token of under %d characters can be guessed", shortToken)
	}
	return s.Serve(cmd.Context(), listener)
}

var hostHeader = regexp.MustCompile(`^([\w.-]+|\[[\da-fA-F:.]+\])(:\d+)?$`)

func (f *serveFlags) readOptions(cmd *cobra.Command) (err error) {
	o := &f.options
	switch o.Limits.Duration, err = units.Duration(f.duration); {
	case err != nil:
		return fmt.Errorf("--max-duration: %w", err)
	case o.Limits.Duration <= 0:
		return errors.New("--max-duration must be more than 0")
	case o.Limits.Queue < 0:
		return errors.New("--queue cannot be negative")
	case o.Limits.Connections < 1:
		return errors.New("--max-connections must be at least 1")
	case o.Data == "":
		return errors.New("--data needs the name of a folder")
	case cmd.Flags().Changed("tls-cert") != cmd.Flags().Changed("tls-key"):
		return errors.New("--tls-cert and --tls-key go together")
	case cmd.Flags().Changed("tls-cert"):
		certificate, err := tls.LoadX509KeyPair(f.certificate, f.key)
		if err != nil {
			return fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		o.Certificate = &certificate
	}
	for _, host := range o.Hosts {
		if !hostHeader.MatchString(host) {
			return fmt.Errorf("--allow-host: %q is not a host as a URL has it, such as bench.example.com", host)
		}
	}
	if o.Allow, err = allow.Parse(f.allowedTargets); err != nil {
		return err
	}
	o.Token, err = f.token.read(cmd)
	return err
}

// address resolves --listen, and adds the names that it goes by to those accepted.
func (f *serveFlags) address() (*net.TCPAddr, error) {
	text := f.listen
	if !strings.Contains(text, ":") {
		text = "127.0.0.1:" + text
	}
	host, port, _ := net.SplitHostPort(text)
	address, err := net.ResolveTCPAddr("tcp", text)
	if err != nil || port == "" {
		return nil, fmt.Errorf("--listen: %q is not an address of this machine, such as %s", f.listen, defaultListen)
	}
	if host != "" {
		f.options.Hosts = append(f.options.Hosts, net.JoinHostPort(host, port))
	}
	if address.IP.IsLoopback() {
		return address, nil
	}
	if f.options.Token == "" {
		return nil, fmt.Errorf("--listen %s is open to other machines, so it needs a token: set $%s or give --token-file", f.listen, tokenVariable)
	}
	if name, err := os.Hostname(); err == nil {
		f.options.Hosts = append(f.options.Hosts, name)
	}
	return address, nil
}

// url is one that works on this machine.
func (f *serveFlags) url(address *net.TCPAddr) string {
	scheme, host := "http://", address.String()
	if f.options.Certificate != nil {
		scheme = "https://"
	}
	if address.IP.IsUnspecified() {
		host = fmt.Sprint("127.0.0.1:", address.Port)
	}
	return scheme + host
}
