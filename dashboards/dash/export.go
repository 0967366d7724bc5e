package dash

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/dashboards/internal/paint"
	"github.com/pipegauge/pipegauge/internal/atomicfile"
	"github.com/pipegauge/pipegauge/report"
)

// export writes the page's result in the background, since a disk may be slow.
func (v *view) export() {
	kind := v.page.kind
	v.exports.Go(func() {
		defer v.wake()
		r := v.model.Result(kind)
		if v.model.State().Saved { // it has one result, whatever the page
			r = v.model.Results()[0]
		}
		if r == nil {
			v.showError(errors.New("nothing has been measured on this page yet"))
			return
		}
		name := fmt.Sprintf("pipegauge-%s-%s", r.Kind, time.Now().Format("20060102-150405"))
		written, err := save(filepath.Join(v.folder, name), r)
		if err == nil {
			v.say(paint.Green.Bold(true), time.Minute/2, "Saved "+written)
		} else if spare, spareErr := save(filepath.Join(os.TempDir(), name), r); spareErr == nil {
			v.say(paint.Orange.Bold(true), time.Minute, fmt.Sprintf("Saved %s, since %v", spare, err))
		} else {
			v.say(paint.Red.Bold(true), time.Minute, "Not saved: "+err.Error())
		}
	})
}

// save writes new files, and says which.
func save(stem string, r *report.Result) (string, error) {
	as := func(format string) func(io.Writer) error {
		return func(w io.Writer) error { return report.Write(w, format, r) }
	}
	document, err := atomicfile.WriteNew(stem, ".json", as("json"))
	if err != nil {
		return "", err
	}
	stem = strings.TrimSuffix(document, ".json")
	page, err := atomicfile.WriteNew(stem, ".html", as("html"))
	return document + " and " + strings.TrimPrefix(page, stem), err
}
