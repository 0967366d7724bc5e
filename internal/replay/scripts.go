package replay

import (
	"bytes"
	"crypto/sha1"
	"encoding/hex"
	"maps"
	"regexp"
	"slices"

	"github.com/pipegauge/pipegauge/internal/cmdfile"
	"github.com/pipegauge/pipegauge/internal/route"
)

// maxScripts bounds the scripts that are remembered, and the libraries.
const maxScripts = 4096

// scripts brings what a trace loads to the nodes of a cluster that run it. The command that loads it reaches only one.
type scripts struct {
	bySum     map[[sha1.Size]byte]*script
	libraries []*script // of functions
}

type script struct {
	name   string // of a library
	body   []byte
	called bool
	sent   [route.Slots / 8]byte // the slots whose node has had it
}

// reaches notes that the script goes to the node of the keys, and reports whether it may be new there.
func (s *script) reaches(keys [][]byte) (first bool) {
	if len(keys) == 0 { // it may go to any node
		return true
	}
	slot := route.Slot(keys[0])
	first = s.sent[slot/8]&(1<<(slot%8)) == 0
	s.sent[slot/8] |= 1 << (slot % 8)
	return first
}

// verb is the name of a command that has at least two arguments, as all that concern scripts do.
func verb(buffer *[longestName]byte, args [][]byte) []byte {
	if len(args) < 3 || len(args[0]) > longestName {
		return nil
	}
	return cmdfile.LowerName(buffer[:0], args)
}

// learn keeps the scripts and libraries that a record supplies. Of SCRIPT and FUNCTION only LOAD is replayed.
func (s *scripts) learn(rec *record) {
	var buffer [longestName]byte
	for _, args := range rec.commands {
		switch string(verb(&buffer, args)) {
		case "script":
			s.addScript(args[2])
		case "eval", "eval_ro":
			s.addScript(args[1])
		case "function":
			s.addLibrary(args[len(args)-1])
		}
	}
}

func (s *scripts) addScript(body []byte) {
	sum := sha1.Sum(body)
	if s.bySum[sum] != nil {
		return
	}
	if s.bySum == nil {
		s.bySum = map[[sha1.Size]byte]*script{}
	}
	if len(s.bySum) == maxScripts { // some applications write a new script for each EVAL
		maps.DeleteFunc(s.bySum, func(_ [sha1.Size]byte, old *script) bool { return !old.called })
	}
	if len(s.bySum) < maxScripts {
		s.bySum[sum] = &script{body: bytes.Clone(body)}
	}
}

var libraryName = regexp.MustCompile(`^#![^\n]*\bname=(\S+)`)

func (s *scripts) addLibrary(body []byte) {
	match := libraryName.FindSubmatch(body)
	if match == nil {
		return
	}
	library := &script{name: string(match[1]), body: bytes.Clone(body)}
	switch i := slices.IndexFunc(s.libraries, func(old *script) bool { return old.name == library.name }); {
	case i >= 0 && !bytes.Equal(s.libraries[i].body, body):
		s.libraries[i] = library
	case i < 0 && len(s.libraries) < maxScripts:
		s.libraries = append(s.libraries, library)
	}
}

// carry turns the first EVALSHA for each slot into an EVAL, which leaves the script on its node.
func (s *scripts) carry(args, keys [][]byte, counts *changes) [][]byte {
	var buffer [longestName]byte
	var sum [sha1.Size]byte
	name := verb(&buffer, args)
	if !bytes.HasPrefix(name, []byte("evalsha")) || len(args[1]) != hex.EncodedLen(len(sum)) {
		return args
	}
	if _, err := hex.Decode(sum[:], args[1]); err != nil || s.bySum[sum] == nil {
		return args
	}
	known := s.bySum[sum]
	switch known.called = true; {
	case string(name) == "evalsha_ro": // it may go to any replica
		counts.change("EVALSHA_RO went as EVAL_RO, to bring its script to the node")
		return slices.Concat([][]byte{[]byte("EVAL_RO"), known.body}, args[2:])
	case string(name) == "evalsha" && known.reaches(keys):
		counts.change("EVALSHA went as EVAL, to bring its script to the node")
		return slices.Concat([][]byte{[]byte("EVAL"), known.body}, args[2:])
	}
	return args
}

// librariesFor appends a FUNCTION LOAD of each library that names a function which the record calls, once for each slot.
func (s *scripts) librariesFor(loads [][][]byte, rec *record, counts *changes) [][][]byte {
	var buffer [longestName]byte
	for _, library := range s.libraries {
		calls := slices.ContainsFunc(rec.commands, func(args [][]byte) bool {
			return bytes.HasPrefix(verb(&buffer, args), []byte("fcall")) && bytes.Contains(library.body, args[1])
		})
		if calls && library.reaches(rec.keys) {
			counts.change("FCALL went after a FUNCTION LOAD, to bring its library to the node")
			loads = append(loads, [][]byte{[]byte("FUNCTION"), []byte("LOAD"), []byte("REPLACE"), library.body})
		}
	}
	return loads
}
