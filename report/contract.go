package report

import (
	"io"
	"time"
)

// Signatures agreed between packages. The owner replaces this file with the real code.

// Formats lists the names that Write takes: text, json, html, markdown, csv, series-csv, hlog, hgrm, bench.
func Formats() []string                                 { panic("contract") }
func FormatOf(path string) (string, error)              { panic("contract") }
func Write(w io.Writer, format string, r *Result) error { panic("contract") }
func Read(r io.Reader) (*Result, error)                 { panic("contract") }

// How figures are spelled everywhere: "1.23M", "412 µs", "4.0 KiB". Printable makes outside text safe for a terminal.
func FormatCount(n float64) string      { panic("contract") }
func FormatTime(d time.Duration) string { panic("contract") }
func FormatBytes(n int64) string        { panic("contract") }
func Printable(text string) string      { panic("contract") }
