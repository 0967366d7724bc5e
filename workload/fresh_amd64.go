package workload

import "golang.org/x/sys/cpu"

var wideBlocks = cpu.X86.HasAVX2

// freshBlocks is a loop of freshBlock over out, which holds one or more whole blocks. It returns r as the loop leaves it.
//
//go:noescape
func freshBlocks(out []byte, pattern *[patternSize + block]byte, at uint16, r random) random
