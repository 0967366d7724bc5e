package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"log"
	"os"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/internal/allow"
	"github.com/pipegauge/pipegauge/internal/fleet"
	"github.com/pipegauge/pipegauge/internal/human"
)

const longestAgentName = 255

type agentOptions struct {
	brokerFlags
	name    string
	allowed []string
}

func newAgent() *cobra.Command {
	var o agentOptions
	cmd := &cobra.Command{
		Use:   "agent",
		Short: "Make load for a controller on another machine",
		Long: `Wait on a NATS server for work, until interrupted. A command that is given
--nats URL --agents N shares its load among N agents, and shows one result.

An agent serves one controller at a time, stops when that goes silent, and
sends load only to loopback unless --allow-target says otherwise. The NATS
server needs JetStream.`,
		Example: `  pipegauge agent --nats nats://broker:4222 --allow-target 10.0.1.0/24:6379
  pipegauge run redis://10.0.1.5:6379 --nats nats://broker:4222 --agents 4`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.run,
	}
	o.addFlags(cmd)
	cmd.Flags().StringVar(&o.name, "name", "", "the `NAME` of this agent's row in results; the host's unless given")
	cmd.Flags().StringArrayVar(&o.allowed, "allow-target", nil, allow.Usage)
	return cmd
}

func (o *agentOptions) run(cmd *cobra.Command, _ []string) error {
	broker, brokerErr := o.broker()
	allowed, allowErr := allow.Parse(o.allowed)
	if err := errors.Join(brokerErr, allowErr); err != nil {
		return withStatus(exitUsage, err)
	}
	if human.Printable(o.name) != o.name || utf8.RuneCountInString(o.name) > longestAgentName {
		return withStatus(exitUsage, fmt.Errorf("--name: expected up to %d printable characters", longestAgentName))
	}
	host, _ := os.Hostname() // a host without a name can still be an agent
	logger := log.New(cmd.ErrOrStderr(), "", log.LstdFlags)
	agent := fleet.Agent{
		Broker: broker, Name: cmp.Or(o.name, host, "agent"), Allow: allowed.Allow,
		Logf: func(format string, args ...any) { logger.Print(human.Printable(fmt.Sprintf(format, args...))) },
	}
	agent.Logf("allowed targets: %s", allowed)
	return agent.Run(cmd.Context())
}
