package drivertest

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// Recording is one connection to a real server.
type Recording struct {
	Case  string
	Steps []struct{ Send, Reply string }
}

// Recordings reads a file of testdata/wire, for a test that runs in a protocol's folder.
func Recordings(t testing.TB, name string) []Recording {
	t.Helper()
	file, err := os.ReadFile(filepath.Join("..", "..", "testdata", "wire", name))
	if err != nil {
		t.Fatal(err)
	}
	var all []Recording
	for line := range bytes.Lines(file) {
		var r Recording
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		}
		all = append(all, r)
	}
	return all
}

// Request is a recorded text command.
type Request struct {
	drivers.Command
	Last string // the last word of its line, such as "pipe"
}

// TextRequests recognises the commands in recorded text by the wire names that d gives.
// It returns nil if the text starts with a command that d never sends.
func TextRequests(d drivers.Driver, options drivers.Options, send string) []Request {
	var requests []Request
	for line := range strings.Lines(send) {
		at := slices.IndexFunc(workload.Kinds(), func(kind workload.Kind) bool {
			verb := d.Support(kind, options).Wire
			return verb != "" && strings.HasPrefix(line, verb+" ")
		})
		if at < 0 && requests == nil {
			return nil
		}
		if at < 0 { // a line of data
			continue
		}
		words := strings.Fields(line)
		cmd := Op(workload.Kind(at), words[1])
		switch {
		case cmd.Kind == workload.Get && len(words) > 2:
			cmd = Op(workload.MGet, words[1:]...)
		case cmd.Kind == workload.MGet || cmd.Kind == workload.MGets:
			cmd = Op(cmd.Kind, strings.Fields(strings.TrimPrefix(send, line))...)
		}
		requests = append(requests, Request{cmd, words[len(words)-1]})
	}
	return requests
}
