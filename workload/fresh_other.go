//go:build !amd64

package workload

const wideBlocks = false

func freshBlocks([]byte, *[patternSize + block]byte, uint16, random) random { panic("needs AVX2") }
