package cmd

import (
	"cmp"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/builtin"
	"github.com/pipegauge/pipegauge/internal/units"
)

func newBuiltin() *cobra.Command {
	var options builtin.Options
	var memory string
	ports := []struct {
		family drivers.Server
		addr   *string
	}{{drivers.Redis, &options.Redis}, {drivers.Memcached, &options.Memcached}, {drivers.Arcus, &options.Arcus}}
	c := &cobra.Command{
		Use:   "builtin",
		Short: "Run the built-in cache server on its own",
		Long: `Run the built-in cache server until interrupted. It speaks as Redis, memcached
and ARCUS do, each on a port and with keys of its own, and prints the three
target URLs once it listens.

It is for trying pipegauge out: its speed says nothing about those servers.
It has no passwords, so keep it on loopback or a network that you trust.`,
		Example: `  pipegauge builtin
  pipegauge builtin --redis 6380 --memcached 11212 --memory 256MiB`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(c *cobra.Command, _ []string) (err error) {
			if options.Memory, err = units.Size(memory); err != nil {
				return withStatus(exitUsage, fmt.Errorf("--memory %q: %w", memory, err))
			}
			if options.Memory < builtin.MinMemory {
				return withStatus(exitUsage, fmt.Errorf("--memory: %s is less than the least, %dMiB", memory, builtin.MinMemory>>20))
			}
			for _, port := range ports {
				if *port.addr, err = loopbackByDefault(*port.addr); err != nil {
					return withStatus(exitUsage, fmt.Errorf("--%s: %w", port.family, err))
				}
			}
			server, err := builtin.Start(options)
			if err != nil {
				return err
			}
			for _, port := range ports {
				fmt.Fprintln(c.OutOrStdout(), server.URL(port.family))
				if !server.OnLoopback(port.family) {
					fmt.Fprintf(c.ErrOrStderr(), "warning: anyone who can reach %s can use it, without a password\n", server.Addr(port.family))
				}
			}
			fmt.Fprintln(c.ErrOrStderr(), "The built-in server is running. Ctrl-C stops it.")
			<-c.Context().Done()
			return server.Close()
		},
	}
	for _, port := range ports {
		c.Flags().StringVar(port.addr, string(port.family), "0", "`[host:]port` for "+string(port.family)+"://; 0 picks a free port")
	}
	c.Flags().StringVar(&memory, "memory", fmt.Sprintf("%dGiB", builtin.DefaultMemory>>30), "`size` of the data beyond which keys are evicted")
	return c
}

// loopbackByDefault turns "port", ":port" or "host:port" into an address to listen on.
func loopbackByDefault(text string) (string, error) {
	addr := text
	if !strings.Contains(addr, ":") {
		addr = ":" + addr
	}
	host, port, _ := net.SplitHostPort(addr)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", fmt.Errorf("%q is not a port or host:port", text)
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}
