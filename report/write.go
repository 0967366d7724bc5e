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
	single     bool // it holds one result
	// write may ignore the errors of w, which keeps the first for Flush.
	write func(w *bufio.Writer, results []*Result) error
}

var formats = []format{
	{"text", []string{".txt"}, false, eachOutline(outlineOf, (*outline).writeText)},
	{"json", []string{".json"}, true, func(w *bufio.Writer, r []*Result) error { return writeJSON(w, r[0]) }},
	{"html", []string{".html", ".htm"}, false, writeHTML},
	{"markdown", []string{".md", ".markdown"}, false, eachOutline(outlineOf, (*outline).writeMarkdown)},
	{"csv", []string{".csv"}, false, writeRunsCSV},
	{"series-csv", []string{".series.csv"}, false, writeSeriesCSV},
	{"hlog", []string{".hlog"}, true, func(w *bufio.Writer, r []*Result) error { return writeHlog(w, r[0]) }},
	{"hgrm", []string{".hgrm"}, true, func(w *bufio.Writer, r []*Result) error { return writeHgrm(w, r[0]) }},
	{"bench", []string{".bench"}, false, writeBench},
}

func eachOutline(of func(*Result) *outline, write func(*outline, io.Writer) error) func(*bufio.Writer, []*Result) error {
	return func(w *bufio.Writer, results []*Result) error {
		for i, r := range results {
			if i > 0 {
				fmt.Fprintf(w, "\n%s\n\n", strings.Repeat("-", lineWidth))
			}
			if err := write(of(r), w); err != nil {
				return err
			}
		}
		return nil
	}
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

// Write renders a result in one of the [Formats], without changing it. All formats but json, hlog
// and hgrm can hold more results after the first.
func Write(w io.Writer, format string, r *Result, more ...*Result) error {
	for _, f := range formats {
		if f.name != format {
			continue
		}
		if f.single && len(more) > 0 {
			return fmt.Errorf("the %s format holds one result, not %d", format, 1+len(more))
		}
		buffered := bufio.NewWriter(w)
		if err := f.write(buffered, append([]*Result{r}, more...)); err != nil {
			return err
		}
		return buffered.Flush()
	}
	return fmt.Errorf("unknown format %q; use one of %s", format, strings.Join(Formats(), ", "))
}
