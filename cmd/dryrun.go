package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/human"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/replay"
	"github.com/pipegauge/pipegauge/internal/study"
	"github.com/pipegauge/pipegauge/report"
	"github.com/pipegauge/pipegauge/workload"
)

const (
	previewCommands = 8
	previewBytes    = 1 << 20 // fewer commands are shown where they are large

)

// preview is what a dry run says of one workload on one driver.
type preview struct {
	Workload string   `json:"workload"`
	Driver   string   `json:"driver"`
	Server   string   `json:"server"`
	Refused  string   `json:"refused,omitempty"`
	Prefill  *prefill `json:"prefill"`
	Setup    []setup  `json:"setup,omitempty"`
	Commands int      `json:"commands"`
	Wire     []string `json:"wire"` // escaped
}

type prefill struct {
	Keys     int64 `json:"keys"`
	Commands int64 `json:"commands"`
	Bytes    int64 `json:"bytes"`
}

type setup struct {
	Command string `json:"command"`
	Sent    string `json:"sent"`
}

// previewable is what generated and recorded traffic have in common.
type previewable interface {
	workload.Load
	Needs() workload.Needs
	Prefill() workload.Task
}

// dryRun prints what a plan would do. As text it is a scenario file, with the rest in comments.
func dryRun(w io.Writer, p *plan.Plan, asJSON bool) error {
	previews, err := previewAll(p)
	if err != nil {
		return err
	}
	if asJSON {
		return human.WriteJSON(w, map[string]any{"plan": p.JSON(), "previews": previews})
	}
	var text strings.Builder
	text.WriteString("# Dry run: nothing is sent. The plan, with its defaults:\n" + p.YAML())
	for i, v := range previews {
		if i == 0 || v.Workload != previews[i-1].Workload {
			fmt.Fprintf(&text, "\n# Workload %s: %s\n", human.Printable(v.Workload), v.Prefill)
			for _, step := range v.Setup {
				fmt.Fprintf(&text, "# Setup, %s: %s\n", step.Sent, human.Printable(step.Command))
			}
		}
		if v.Refused != "" {
			fmt.Fprintf(&text, "\n# %s (%s): n/a: %s\n", v.Driver, v.Server, human.Printable(v.Refused))
			continue
		}
		fmt.Fprintf(&text, "\n# %s (%s), the first %d of its commands:\n", v.Driver, v.Server, v.Commands)
		for _, line := range v.Wire {
			text.WriteString("#   " + line + "\n")
		}
	}
	_, err = io.WriteString(w, text.String())
	return err
}

func (f *prefill) String() string {
	if f == nil {
		return "no prefill"
	}
	return fmt.Sprintf("prefill would write %d keys, %s, in %d commands", f.Keys, human.Bytes(f.Bytes), f.Commands)
}

// previewAll fails, as the study would, if no driver can carry anything.
func previewAll(p *plan.Plan) ([]preview, error) {
	var previews []preview
	for i := range max(1, len(p.Workloads)) {
		for _, route := range previewRoutes(p) {
			v, err := route.preview(p, i)
			if err == nil {
				err = route.previewSetup(p, i, &v)
			}
			if err != nil {
				return nil, err
			}
			previews = append(previews, v)
		}
	}
	first := slices.IndexFunc(previews, func(v preview) bool { return v.Refused == "" })
	switch {
	case first < 0:
		return nil, errors.New(previews[0].Refused)
	case p.Kind != report.KindCompare:
		return previews[first : first+1], nil
	}
	return previews, nil
}

// previewRoute is a driver with the server that it would talk to.
type previewRoute struct {
	driver drivers.Driver
	server drivers.Server
}

// previewRoutes lists the likely pairs. A bare address is not probed, so it may be any server.
func previewRoutes(p *plan.Plan) []previewRoute {
	var servers, named []drivers.Server
	for _, f := range known.Families {
		servers = append(servers, f.Server)
	}
	for _, t := range p.Targets {
		if !slices.Contains(named, t.Server) {
			named = append(named, t.Server)
		}
	}
	if named != nil && !slices.Contains(named, "") {
		servers = named
	}
	var routes []previewRoute
	for _, driver := range drivers.All() {
		info := driver.Info()
		i := slices.IndexFunc(servers, func(s drivers.Server) bool { return slices.Contains(info.Servers, s) })
		server := servers[max(0, i)]
		switch {
		case p.Drivers != nil && !slices.Contains(p.Drivers, info.Name):
		case p.Drivers != nil, p.Kind == report.KindCompare && i >= 0:
			routes = append(routes, previewRoute{driver, server})
		}
	}
	if routes == nil {
		for _, server := range servers {
			usual := drivers.Default(server)
			routes = append(routes, previewRoute{usual, server})
			if text, err := drivers.Lookup("text-pipeline"); err == nil && usual.Protocol(drivers.Options{Server: server}) == drivers.Binary {
				routes = append(routes, previewRoute{text, server}) // for the user's own commands
			}
		}
	}
	return routes
}

func (r previewRoute) preview(p *plan.Plan, index int) (preview, error) {
	options := drivers.Options{Server: r.server, RESP3: p.Access.RESP3, NoReply: p.NoReply}
	if p.Trace == nil {
		generator, err := workload.New(p.Workloads[index].Spec)
		if err != nil {
			return preview{}, err
		}
		return r.encode(p, p.Workloads[index].Name, generator, options), nil
	}
	recording, err := replay.Open(*p.Trace)
	if err != nil {
		return preview{}, err
	}
	defer recording.Close()
	recording.Fit(r.driver, options, false)
	return r.encode(p, p.Trace.Path, recording, options), recording.Err()
}

// previewSetup lists the setup commands, and refuses those that the server cannot take through any driver.
func (r previewRoute) previewSetup(p *plan.Plan, index int, v *preview) error {
	steps, err := p.Setup(index)
	if err != nil {
		return err
	}
	plain, err := drivers.Lookup("unpipelined")
	if err != nil {
		return err
	}
	for _, step := range steps {
		sent := "once"
		switch {
		case step.EachKey:
			sent = "for each of " + human.Plural(int(step.Operations), "key")
		case step.Keyless:
			sent = "on each node"
		}
		v.Setup = append(v.Setup, setup{step.Text, sent})
		if err := drivers.Check(plain, step.Needs, drivers.Options{Server: r.server}); err != nil {
			v.Refused = cmp.Or(v.Refused, fmt.Sprintf("setup %q: %v", step.Text, err))
		}
	}
	return nil
}

// encode gives the first connection's first commands, in batches of the plan's greatest depth.
func (r previewRoute) encode(p *plan.Plan, name string, load previewable, options drivers.Options) preview {
	v := preview{Workload: name, Driver: r.driver.Info().Name, Server: string(r.server)}
	needs := load.Needs()
	if task := load.Prefill(); study.WantsPrefill(p, needs) && task.Operations > 0 {
		v.Prefill = &prefill{task.Keys, task.Operations, task.Bytes}
	}
	if err := drivers.Check(r.driver, needs, options); err != nil {
		v.Refused = err.Error()
		return v
	}
	most := min(max(1, previewBytes/max(1, needs.LargestOp)), int(min(cmp.Or(p.Requests, previewCommands), previewCommands)))
	source := load.Source(0, p.Connections[0], false)
	var commands []drivers.Command
	for next := (drivers.Command{}); len(commands) < most && source.Next(&next.Op); {
		commands = append(commands, next)
	}
	v.Commands = len(commands)
	codec, depth := r.driver.NewCodec(options), slices.Max(p.Depths)
	var wire []byte
	for batch := range slices.Chunk(commands, min(depth, cmp.Or(r.driver.Info().MaxDepth, depth))) {
		wire = codec.Encode(wire, batch)
	}
	v.Wire = escapeWire(string(wire), r.driver.Protocol(options))
	return v
}
