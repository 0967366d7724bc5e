package cmd

import (
	"fmt"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto/mcbin"
)

const (
	previewWidth = 120 // bytes shown of each line on the wire
	previewLines = 100
)

// escapeWire shows bytes as in a Go string, with a line for each request or each line of text.
func escapeWire(wire string, protocol drivers.Protocol) []string {
	var lines []string
	for wire != "" && len(lines) < previewLines {
		length := pieceLength(wire, protocol)
		piece := wire[:min(length, previewWidth)]
		line := escapeBytes(piece, numericPart(piece, protocol))
		if length > len(piece) {
			line += fmt.Sprintf("… (%d more bytes)", length-len(piece))
		}
		lines, wire = append(lines, line), wire[length:]
	}
	return lines
}

// escapeBytes escapes byte by byte, and shows the first few in hex even where they happen to be printable.
func escapeBytes(piece string, inHex int) string {
	var line strings.Builder
	for i, b := range []byte(piece) {
		switch special := strings.IndexByte("\r\n\\", b); {
		case i >= inHex && special >= 0:
			line.WriteString([]string{`\r`, `\n`, `\\`}[special])
		case i >= inHex && b >= ' ' && b <= '~':
			line.WriteByte(b)
		default:
			fmt.Fprintf(&line, `\x%02x`, b)
		}
	}
	return line.String()
}

// numericPart is the length of a binary request's header and extras.
func numericPart(request string, protocol drivers.Protocol) int {
	if protocol != drivers.Binary || len(request) < mcbin.HeaderSize {
		return 0
	}
	return mcbin.HeaderSize + mcbin.Header(request).ExtrasSize()
}

func pieceLength(wire string, protocol drivers.Protocol) int {
	separator := "\r\n"
	switch {
	case protocol == drivers.Binary && len(wire) >= mcbin.HeaderSize:
		return min(len(wire), mcbin.HeaderSize+int(mcbin.Header(wire[:mcbin.HeaderSize]).BodySize()))
	case protocol == drivers.RESP:
		separator = "\r\n*"
	}
	if end := strings.Index(wire, separator); end >= 0 {
		return end + len("\r\n")
	}
	return len(wire)
}
