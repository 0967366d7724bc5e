// Package resp is the driver for Redis and the servers that speak its protocol, in RESP2 or RESP3.
package resp

import (
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/drivers/internal/common"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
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
	return &codec{encoder: encoder{home: options.Database, database: options.Database, lend: options.Lend}, onError: options.OnError}
}

type codec struct {
	encoder encoder
	decoder *decoder // nil until a reply needs it, since it would be a third of a connection's memory
	onError func(cmd *drivers.Command, text []byte)
	_       [40]byte // fills two cache lines, so that it shares none with another worker's
}

func (c *codec) Decode(in []byte, pending []drivers.Command) (done, used int, err error) {
	if c.decoder != nil {
		return c.decoder.Decode(in, pending)
	}
	if done, used = decodePlain(in, pending); used == len(in) {
		return done, used, nil
	}
	c.decoder = &decoder{outcome: common.Outcome{OnError: c.onError}}
	commands, n, err := c.decoder.Decode(in[used:], pending[done:])
	return done + commands, used + n, err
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

// commands says how each operation is sent and what its reply may be.
var commands = [workload.Command]struct {
	name, option string
	replies      resp.Shape
	nothing      drivers.Status // what a write's reply of 0 or null means
}{
	workload.Get:         {"GET", "", resp.Bulk | resp.Null, drivers.OK},
	workload.MGet:        {"MGET", "", resp.Array, drivers.OK},
	workload.Set:         {"SET", "", resp.Simple, drivers.OK},
	workload.Add:         {"SET", "NX", resp.Simple | resp.Null, drivers.NotStored},
	workload.Replace:     {"SET", "XX", resp.Simple | resp.Null, drivers.NotStored},
	workload.Append:      {"APPEND", "", resp.Integer, drivers.OK},
	workload.Delete:      {"DEL", "", resp.Integer, drivers.NotFound},
	workload.Incr:        {"INCR", "", resp.Integer, drivers.OK},
	workload.Decr:        {"DECR", "", resp.Integer, drivers.OK},
	workload.Touch:       {"EXPIRE", "", resp.Integer, drivers.NotFound},
	workload.ListInsert:  {"LPUSH", "", resp.Integer, drivers.OK},
	workload.ListDelete:  {"RPOP", "", resp.Bulk | resp.Null, drivers.NotFound},
	workload.ListGet:     {"LRANGE", "", resp.Array, drivers.OK},
	workload.SetInsert:   {"SADD", "", resp.Integer, drivers.ElementExists},
	workload.SetDelete:   {"SREM", "", resp.Integer, drivers.NoElement},
	workload.SetExist:    {"SISMEMBER", "", resp.Integer, drivers.OK},
	workload.SetGet:      {"SRANDMEMBER", "", resp.Array, drivers.OK},
	workload.MapInsert:   {"HSETNX", "", resp.Integer, drivers.ElementExists},
	workload.MapUpdate:   {"HSET", "", resp.Integer, drivers.OK},
	workload.MapDelete:   {"HDEL", "", resp.Integer, drivers.NoElement},
	workload.MapGet:      {"HMGET", "", resp.Array, drivers.OK},
	workload.BTreeInsert: {"ZADD", "NX", resp.Integer, drivers.ElementExists},
	workload.BTreeUpsert: {"ZADD", "CH", resp.Integer, drivers.ElementExists},
	workload.BTreeUpdate: {"ZADD", "XX", resp.Integer, drivers.NoElement},
	workload.BTreeDelete: {"ZREMRANGEBYSCORE", "", resp.Integer, drivers.NoElement},
	workload.BTreeIncr:   {"ZINCRBY", "", resp.Bulk | resp.Other, drivers.OK},
	workload.BTreeDecr:   {"ZINCRBY", "", resp.Bulk | resp.Other, drivers.OK},
	workload.BTreeGet:    {"ZRANGEBYSCORE", "", resp.Array, drivers.OK},
}
