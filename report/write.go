package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"
)

type format struct {
	name       string
	extensions []string
	// write may ignore the errors of w, which keeps the first for Flush.
	write func(w *bufio.Writer, r *Result) error
}

var formats = []format{
	{"text", []string{".txt"}, func(w *bufio.Writer, r *Result) error { return pageOf(r).writeText(w) }},
	{"json", []string{".json"}, func(w *bufio.Writer, r *Result) error { return writeJSON(w, r) }},
	{"markdown", []string{".md", ".markdown"}, func(w *bufio.Writer, r *Result) error { return pageOf(r).writeMarkdown(w) }},
}

// Formats lists the names that [Write] takes.
func Formats() []string {
	names := make([]string, len(formats))
	for i, f := range formats {
		names[i] = f.name
	}
	return names
}

// FormatOf returns the format that a file's extension stands for.
func FormatOf(path string) (string, error) {
	var name, longest string
	var known []string
	for _, f := range formats {
		known = append(known, f.extensions[0])
		for _, extension := range f.extensions {
			if strings.HasSuffix(strings.ToLower(path), extension) && len(extension) > len(longest) {
				name, longest = f.name, extension
			}
		}
	}
	if name == "" {
		return "", fmt.Errorf("the extension of %q names no format; use one of %s", path, strings.Join(known, " "))
	}
	return name, nil
}

// Write renders a result in one of the [Formats]. It does not change the result.
func Write(w io.Writer, format string, r *Result) error {
	for _, f := range formats {
		if f.name == format {
			buffered := bufio.NewWriter(w)
			if err := f.write(buffered, r); err != nil {
				return err
			}
			return buffered.Flush()
		}
	}
	return fmt.Errorf("unknown format %q; use one of %s", format, strings.Join(Formats(), ", "))
}
