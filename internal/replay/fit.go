package replay

import (
	"fmt"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

// fit is what the driver and the deployment change about a trace.
type fit struct {
	anyKey      bool           // the server has no rule on keys
	driver      drivers.Driver // nil leaves the trace as it is
	options     drivers.Options
	cluster     bool
	databases   bool // the cluster has more than one
	substitutes map[workload.Kind]workload.Kind
	scripts     scripts // on a cluster
	commands    [][][]byte
}

// substitutes is by the kind that a driver may lack.
var substitutes = map[workload.Kind]struct {
	kind workload.Kind
	note string
}{
	workload.Gets:    {workload.Get, "gets went as get, since the server has no cas tokens"},
	workload.Prepend: {workload.Append, "prepend went as append, since the server cannot prepend"},
}

// Fit adapts the trace to a driver and a deployment. It comes before Needs and Source.
func (r *Replay) Fit(d drivers.Driver, o drivers.Options, cluster bool) {
	r.fit = fit{driver: d, options: o, cluster: cluster, anyKey: known.Family(o.Server).Speaks(drivers.RESP),
		substitutes: map[workload.Kind]workload.Kind{}}
	for kind, substitute := range substitutes {
		if d.Support(kind, o).Wire == "" {
			r.fit.substitutes[kind] = substitute.kind
		}
	}
}

// KeepDatabases follows Fit for a cluster that has several.
func (r *Replay) KeepDatabases() { r.fit.databases = true }

// admit refuses a key that the driver cannot carry. Needs covers only the start of a trace, and in a
// text protocol a key with a space would become part of the command.
func (f *fit) admit(rec *record) error {
	if f.driver == nil || rec.kind == workload.Command || f.anyKey {
		return nil
	}
	key := rec.keys[0]
	needs := workload.Needs{LongestKey: len(key), KeysHaveSpaces: mctext.HasSpace(key)}
	if needs.LongestKey <= mctext.MaxKey && !needs.KeysHaveSpaces {
		return nil
	}
	if err := drivers.Check(f.driver, needs, f.options); err != nil {
		return fmt.Errorf("the key %s: %w", proto.Excerpt(key), err)
	}
	return nil
}

// adapt changes the record, but not what it points to.
func (f *fit) adapt(rec *record, counts *changes) {
	switch {
	case rec.kind != workload.Command:
		if substitute, ok := f.substitutes[rec.kind]; ok {
			counts.change(substitutes[rec.kind].note)
			rec.kind = substitute
		}
	case f.cluster:
		f.commands = f.scripts.librariesFor(f.commands[:0], rec, counts)
		loads := len(f.commands)
		for _, args := range rec.commands {
			if f.databases || cmdfile.RoleOf(args) != cmdfile.Select {
				f.commands = append(f.commands, f.scripts.carry(args, rec.keys, counts))
			}
		}
		if !f.databases {
			if rec.database > 0 || len(f.commands)-loads < len(rec.commands) {
				counts.change("commands of other databases went to database 0, a cluster's only one")
			}
			rec.database = unselected
		}
		rec.commands = f.commands
	}
	if rec.kind == workload.Command && f.options.Database != 0 && rec.database != unselected && rec.database != f.options.Database {
		counts.change("commands went to the database that they were recorded in, not to the target's")
	}
}
