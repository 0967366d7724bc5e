package drivers

import "github.com/pipegauge/pipegauge/workload"

// Signatures agreed between packages. The owner replaces this file with the real code.
// Package drivers/all registers the six built-in drivers when imported.

func Register(d Driver)                  { panic("contract") }
func All() []Driver                      { panic("contract") }
func Lookup(name string) (Driver, error) { panic("contract") }

// Default is the pipelining driver for a server, by scheme.
func Default(server Server) Driver { panic("contract") }

// Check returns an error that gives the cause and what would work, if d cannot carry the load
// to the server (wrong server, operation, key length, element size, SASL).
func Check(d Driver, needs workload.Needs, options Options) error { panic("contract") }
