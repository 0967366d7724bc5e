package drivers_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/pipegauge/pipegauge"
	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// counters is a driver that sends INCR as an inline command. It keeps no state, so it is its own codec.
type counters struct{}

func (counters) Info() drivers.Info {
	return drivers.Info{Name: "counters", Summary: "INCR back to back", Servers: []drivers.Server{drivers.Redis}}
}

func (counters) Protocol(drivers.Options) drivers.Protocol { return drivers.RESP }

func (counters) Support(kind workload.Kind, _ drivers.Options) drivers.Support {
	if kind != workload.Incr {
		return drivers.Support{Reason: "it only counts"}
	}
	return drivers.Support{Wire: "INCR", Pipelined: true}
}

func (c counters) NewCodec(drivers.Options) drivers.Codec { return c }

func (counters) Encode(dst []byte, batch []drivers.Command) []byte {
	for i := range batch {
		batch[i].Piped = len(batch) > 1
		dst = append(batch[i].AppendKey(append(dst, "INCR "...)), "\r\n"...)
	}
	return dst
}

func (counters) Decode(in []byte, pending []drivers.Command) (done, used int, err error) {
	for ; done < len(pending); done++ {
		line, _, whole := bytes.Cut(in[used:], []byte("\r\n"))
		if !whole {
			break // the rest is offered again, with what follows it
		}
		used += len(line) + len("\r\n")
		pending[done].Status = drivers.Failed
		if bytes.HasPrefix(line, []byte(":")) {
			pending[done].Status = drivers.OK
		}
	}
	return done, used, nil
}

func init() { drivers.Register(counters{}) }

// A registered driver can be named in any scenario. A program that calls cmd.Execute has it in every command.
func ExampleDriver() {
	result, err := pipegauge.Run(context.Background(), []byte("{driver: counters, mix: incr, keys: 10, requests: 500}"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Runs[0].OK, result.Runs[0].Wire[0].Command)
	// Output: 500 INCR
}
