package report

import (
	"bufio"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/pipegauge/pipegauge/internal/assets"
)

//go:embed assets
var ownAssets embed.FS

func asset(files embed.FS, name string) string {
	content, err := files.ReadFile(name)
	if err != nil {
		panic(err) // it is embedded
	}
	return string(content)
}

// article is an outline with what only HTML has room for.
type article struct {
	*outline
	Rankings []ranking
	Charts   []chart
	Runs     []runDetail
}

var sentenceEnd = regexp.MustCompile(`\. \pL`)

// Headline is the first sentence of the answer.
func (a article) Headline() string {
	if end := sentenceEnd.FindStringIndex(a.Answer); end != nil {
		return a.Answer[:end[0]+1]
	}
	return a.Answer
}

// Details is the rest of the answer.
func (a article) Details() string { return a.Answer[len(a.Headline()):] }

type runDetail struct {
	Name     string
	Figures  string
	Sections []section
}

var htmlTemplate = sync.OnceValue(func() *template.Template {
	script := "/*! uPlot 1.6.32\n\n" + asset(assets.Files, "uplot/LICENSE") + "*/\n" + asset(assets.Files, "uplot/uPlot.iife.min.js") +
		asset(ownAssets, "assets/report.js")
	// A checkout may have turned the line ends, and a browser hashes the script after turning them back.
	script = strings.ReplaceAll(script, "\r\n", "\n")
	hash := sha256.Sum256([]byte(script))
	return template.Must(template.New("report").Funcs(template.FuncMap{
		"script": func() template.JS { return template.JS(script) },
		"style": func() template.CSS {
			return template.CSS(asset(assets.Files, "uplot/uPlot.min.css") + asset(ownAssets, "assets/report.css"))
		},
		"policy": func() string {
			return "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-" +
				base64.StdEncoding.EncodeToString(hash[:]) + "'"
		},
		"width":   func(share float64) string { return fmt.Sprintf("%.1f", 100*share) },
		"text":    printableLines,
		"hasBars": (*Table).hasBars,
		"rest":    func(t *Table, r Row) int { return len(t.Columns) - len(r.Cells) },
		"json": func(c chart) (string, error) {
			data, err := json.Marshal(c)
			return string(data), err
		},
	}).Parse(asset(ownAssets, "assets/report.html")))
})

func writeHTML(w *bufio.Writer, results []*Result) error {
	var articles []article
	for _, r := range results {
		a := article{outline: outlineOf(r), Rankings: r.rankings(), Charts: r.charts()}
		// A terminal is read from its end and a page from its top, so here what to buy follows the answer.
		if i := slices.IndexFunc(a.Sections, func(s section) bool { return s.Title == sizingTitle && s.Table != nil }); i >= 0 {
			a.Verdicts = append(a.Verdicts, a.Sections[i])
			a.Sections = slices.Delete(a.Sections, i, i+1)
		}
		if len(r.Runs) > 1 || r.Kind != KindRun {
			for i, name := range r.runNames() {
				run := &r.Runs[i]
				a.Runs = append(a.Runs, runDetail{
					Name: fmt.Sprintf("%d. %s", i+1, name), Figures: rate(run.Throughput) + ", p99 " + run.p99(), Sections: runSections(run),
				})
			}
		}
		articles = append(articles, a)
	}
	return writeArticles(w, articles)
}

func writeArticles(w io.Writer, articles []article) error { return htmlTemplate().Execute(w, articles) }
