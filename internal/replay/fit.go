package replay

import (
	"bytes"
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/family/known"
	"github.com/pipegauge/pipegauge/internal/proto"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/internal/route"
	"github.com/pipegauge/pipegauge/workload"
)

// fit is what the driver and the deployment change about a trace.
type fit struct {
	anyKey      bool           // the server has no rule on keys
	driver      drivers.Driver // nil leaves the trace as it is
	options     drivers.Options
	cluster     bool
	substitutes map[workload.Kind]workload.Kind
	scripts     map[string]*script // by SHA-1, on a cluster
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
		substitutes: map[workload.Kind]workload.Kind{}, scripts: map[string]*script{}}
	for kind, substitute := range substitutes {
		if d.Support(kind, o).Wire == "" {
			r.fit.substitutes[kind] = substitute.kind
		}
	}
}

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
		f.commands = f.commands[:0]
		for _, args := range rec.commands {
			if cmdfile.RoleOf(args) != cmdfile.Select {
				f.commands = append(f.commands, f.carryScript(args, rec.keys, counts))
			}
		}
		if rec.database > 0 || len(f.commands) < len(rec.commands) {
			counts.change("commands of other databases went to database 0, a cluster's only one")
		}
		rec.commands, rec.database = f.commands, unselected
	case f.options.Database != 0 && rec.database != unselected && rec.database != f.options.Database:
		counts.change("commands went to the database that they were recorded in, not to the target's")
	}
}

// script is one that the trace loads. On a cluster, that reaches only one node.
type script struct {
	body []byte
	sent [route.Slots / 8]byte // the slots whose node has had it
}

const maxScripts = 1000

// carryScript turns the first EVALSHA for each slot into an EVAL, which leaves the script on its node.
func (f *fit) carryScript(args, keys [][]byte, counts *changes) [][]byte {
	switch {
	case len(args) < 3:
	case bytes.EqualFold(args[0], []byte("script")) && len(f.scripts) < maxScripts: // only LOAD is replayed
		sum := sha1.Sum(args[2])
		if name := hex.EncodeToString(sum[:]); f.scripts[name] == nil {
			f.scripts[name] = &script{body: bytes.Clone(args[2])}
		}
	case bytes.EqualFold(args[0], []byte("evalsha_ro")) && f.scripts[string(args[1])] != nil: // it may go to any replica
		counts.change("EVALSHA_RO went as EVAL_RO, to bring its script to the node")
		return slices.Concat([][]byte{[]byte("EVAL_RO"), f.scripts[string(args[1])].body}, args[2:])
	case bytes.EqualFold(args[0], []byte("evalsha")):
		s := f.scripts[string(args[1])]
		if s == nil {
			return args
		}
		if len(keys) > 0 { // without a key it may go to any node
			slot := route.Slot(keys[0])
			if s.sent[slot/8]&(1<<(slot%8)) != 0 {
				return args
			}
			s.sent[slot/8] |= 1 << (slot % 8)
		}
		counts.change("EVALSHA went as EVAL, to bring its script to the node")
		return slices.Concat([][]byte{[]byte("EVAL"), s.body}, args[2:])
	}
	return args
}
