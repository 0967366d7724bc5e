// Package resp is the driver for Redis and the servers that speak its protocol, in RESP2 or RESP3.
package resp

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/wire"
	"github.com/pipegauge/pipegauge/workload"
)

// Driver returns resp-pipeline, which writes commands back to back.
func Driver() drivers.Driver { return driver{} }

type driver struct{}

func (driver) Info() drivers.Info {
	return drivers.Info{
		Name:     "resp-pipeline",
		Summary:  "RESP2 or RESP3 commands back to back",
		Servers:  []drivers.Server{drivers.Redis},
		Verifies: true,
	}
}

func (driver) Protocol(drivers.Options) drivers.Protocol { return drivers.RESP }

func (driver) Support(kind workload.Kind, _ drivers.Options) drivers.Support {
	switch {
	case kind == workload.Command:
		return drivers.Support{Wire: "as written", Pipelined: true}
	case kind == workload.Touch: // by whether there is a TTL
		return drivers.Support{Wire: "EXPIRE or PERSIST", Pipelined: true}
	case kind == workload.BTreeUpdate:
		return drivers.Support{Wire: "ZADD XX CH", Pipelined: true}
	case kind == workload.BTreeDelete: // by whether scores move
		return drivers.Support{Wire: "ZREMRANGEBYSCORE or ZREM", Pipelined: true}
	case kind == workload.Prepend:
		return drivers.Support{Reason: "Redis has no command that prepends"}
	case kind > workload.Command || commands[kind].name == "":
		return drivers.Support{Reason: "Redis has no cas tokens"}
	}
	name := commands[kind].name
	if option := commands[kind].option; option != "" {
		name += " " + option
	}
	return drivers.Support{Wire: name, Pipelined: true}
}

func (driver) NewCodec(options drivers.Options) drivers.Codec {
	return &codec{
		encoder: encoder{home: options.Database, database: options.Database},
		decoder: decoder{outcome: wire.Outcome{OnError: options.OnError}},
	}
}

type codec struct {
	encoder
	decoder
}

// The marks that Encode leaves on a command. The first two stand alone, and promise
// that there is no framing and nothing to inspect.
const (
	plainGet uint8 = 1 << iota
	plainSet
	afterSelect
	afterAsking
	beforeTrim
)

// shape is a set of reply types.
type shape uint8

const (
	simple shape = 1 << iota
	integer
	bulk
	null
	array
	other
)

// commands says how each operation is sent and what its reply may be.
var commands = [workload.Command]struct {
	name, option string
	replies      shape
	nothing      drivers.Status // what a write's reply of 0 or null means
}{
	workload.Get:         {"GET", "", bulk | null, drivers.OK},
	workload.MGet:        {"MGET", "", array, drivers.OK},
	workload.Set:         {"SET", "", simple, drivers.OK},
	workload.Add:         {"SET", "NX", simple | null, drivers.NotStored},
	workload.Replace:     {"SET", "XX", simple | null, drivers.NotStored},
	workload.Append:      {"APPEND", "", integer, drivers.OK},
	workload.Delete:      {"DEL", "", integer, drivers.NotFound},
	workload.Incr:        {"INCR", "", integer, drivers.OK},
	workload.Decr:        {"DECR", "", integer, drivers.OK},
	workload.Touch:       {"EXPIRE", "", integer, drivers.NotFound},
	workload.ListInsert:  {"LPUSH", "", integer, drivers.OK},
	workload.ListDelete:  {"RPOP", "", bulk | null, drivers.NotFound},
	workload.ListGet:     {"LRANGE", "", array, drivers.OK},
	workload.SetInsert:   {"SADD", "", integer, drivers.ElementExists},
	workload.SetDelete:   {"SREM", "", integer, drivers.NoElement},
	workload.SetExist:    {"SISMEMBER", "", integer, drivers.OK},
	workload.SetGet:      {"SRANDMEMBER", "", array, drivers.OK},
	workload.MapInsert:   {"HSETNX", "", integer, drivers.ElementExists},
	workload.MapUpdate:   {"HSET", "", integer, drivers.OK},
	workload.MapDelete:   {"HDEL", "", integer, drivers.NoElement},
	workload.MapGet:      {"HMGET", "", array, drivers.OK},
	workload.BTreeInsert: {"ZADD", "NX", integer, drivers.ElementExists},
	workload.BTreeUpsert: {"ZADD", "CH", integer, drivers.ElementExists},
	workload.BTreeUpdate: {"ZADD", "XX", integer, drivers.NoElement},
	workload.BTreeDelete: {"ZREMRANGEBYSCORE", "", integer, drivers.NoElement},
	workload.BTreeIncr:   {"ZINCRBY", "", bulk | other, drivers.OK},
	workload.BTreeDecr:   {"ZINCRBY", "", bulk | other, drivers.OK},
	workload.BTreeGet:    {"ZRANGEBYSCORE", "", array, drivers.OK},
}
