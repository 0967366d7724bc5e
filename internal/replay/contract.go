// Package replay makes recorded traffic a workload.
package replay

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/workload"
)

type Replay struct{}

func Open(t plan.Trace, seed uint64) (*Replay, error)                   { panic("contract") }
func (r *Replay) Fit(d drivers.Driver, o drivers.Options, cluster bool) { panic("contract") }
func (r *Replay) Share(shard, shards int)                               { panic("contract") }
func (r *Replay) Source(i, n int, warmup bool) workload.Source          { panic("contract") }
func (r *Replay) RowName(row uint8) string                              { panic("contract") }
func (r *Replay) Needs() workload.Needs                                 { panic("contract") }
func (r *Replay) Pacer() workload.Pacer                                 { panic("contract") }
func (r *Replay) Prefill() workload.Task                                { panic("contract") }
func (r *Replay) Notes() []string                                       { panic("contract") }
func (r *Replay) Skipped() map[string]int64                             { panic("contract") }
func (r *Replay) Err() error                                            { panic("contract") }
func (r *Replay) Close() error                                          { panic("contract") }
