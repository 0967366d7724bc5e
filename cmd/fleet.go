package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pipegauge/pipegauge/internal/fleet"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/internal/units"
)

const (
	natsVariables = "PIPEGAUGE_NATS_"
	mostAgents    = 100_000
)

// brokerFlags say how to reach NATS, for agents and their controllers alike.
type brokerFlags struct{ given fleet.Broker }

type brokerSetting struct {
	value                *string
	flag, variable, help string
}

// brokerSettings has no flag for a secret, since other users of a machine can see its command lines.
func brokerSettings(b *fleet.Broker) []brokerSetting {
	return []brokerSetting{
		{&b.URL, "nats", "URL", "the NATS server of the agents, as a `URL` or several joined by commas"},
		{&b.Domain, "nats-domain", "DOMAIN", "the `NAME` of the JetStream domain, if NATS is a leaf node outside it"},
		{&b.User, "nats-user", "USER", "the NATS user's `NAME`, to go with $" + natsVariables + "PASSWORD"},
		{&b.Password, "", "PASSWORD", ""},
		{&b.Token, "", "TOKEN", ""},
		{&b.Credentials, "nats-creds", "CREDS", "log in to NATS with this credentials `FILE`"},
		{&b.NKey, "nats-nkey", "NKEY", "log in to NATS with the NKey seed in this `FILE`"},
		{&b.CA, "nats-ca", "CA", "use TLS to NATS, and trust the certificates in this PEM `FILE`"},
		{&b.Certificate, "nats-cert", "CERT", "the PEM `FILE` of a client certificate for NATS"},
		{&b.Key, "nats-key", "KEY", "the PEM `FILE` of that certificate's key"},
	}
}

func (f *brokerFlags) addFlags(cmd *cobra.Command) {
	for _, s := range brokerSettings(&f.given) {
		if s.flag != "" {
			cmd.Flags().StringVar(s.value, s.flag, "", s.help+"; or $"+natsVariables+s.variable)
		}
	}
}

// broker takes from the environment what the flags leave out.
func (f *brokerFlags) broker() (fleet.Broker, error) {
	b := f.given
	for _, s := range brokerSettings(&b) {
		*s.value = cmp.Or(*s.value, os.Getenv(natsVariables+s.variable))
	}
	if b.URL == "" {
		return b, errors.New("name the NATS server with --nats URL or $" + natsVariables + "URL")
	}
	return b, b.Check()
}

// fleetFlags send a command's load from agents.
type fleetFlags struct {
	brokerFlags
	agents, timeout string
}

func (f *fleetFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.agents, "agents", "", "share the load and the connections among `N` agents, found through --nats")
	cmd.Flags().StringVar(&f.timeout, "agent-timeout", "", fmt.Sprintf(
		"the `TIME` to wait for free agents, and after which silence ends a run on either side (default %s)", fleet.DefaultPatience))
	f.brokerFlags.addFlags(cmd)
	cmd.PreRunE = f.check
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if strings.HasPrefix(flag.Name, "agent") || strings.HasPrefix(flag.Name, "nats") {
			flag.Annotations = map[string][]string{plan.TopicAnnotation: {"Agents"}}
		}
	})
}

// chosen reports whether any of the flags was given. The environment alone chooses nothing.
func (f *fleetFlags) chosen() bool { return *f != fleetFlags{} }

// check refuses flags that no plan could run with, before serve takes any run or --dry-run passes them.
func (f *fleetFlags) check(cmd *cobra.Command, _ []string) error {
	if !f.chosen() || cmd.Flags().Changed("server") { // --server refuses them itself
		return nil
	}
	_, err := f.options()
	return err
}

func (f *fleetFlags) options() (options fleet.Options, err error) {
	if f.agents == "" {
		return options, errors.New("say how many agents to use, with --agents N")
	}
	agents, err := units.Count(f.agents)
	if err != nil || agents < 1 || agents > mostAgents {
		return options, fmt.Errorf("--agents %q: expected a number from 1 to %d", f.agents, mostAgents)
	}
	options.Agents = int(agents)
	options.Patience, err = units.Duration(cmp.Or(f.timeout, fleet.DefaultPatience.String()))
	if err != nil || options.Patience < fleet.MinPatience || options.Patience > fleet.MaxPatience {
		return options, fmt.Errorf("--agent-timeout %q: expected a time from %s to %s",
			f.timeout, units.FormatDuration(fleet.MinPatience), units.FormatDuration(fleet.MaxPatience))
	}
	options.Broker, err = f.broker()
	return options, err
}

// rig returns the agents' rig if they were asked for, or else this machine's.
func (f *fleetFlags) rig(p *plan.Plan) (study.Rig, error) {
	if !f.chosen() {
		return study.Local(p), nil
	}
	options, err := f.options()
	if err != nil {
		return nil, withStatus(exitUsage, err)
	}
	rig, err := fleet.NewRig(p, options)
	return rig, withStatus(exitUsage, err)
}
