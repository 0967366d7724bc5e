package service

import (
	"cmp"
	"embed"
	"io"
	"net/http"
	"path"

	"go.yaml.in/yaml/v3"

	"github.com/pipegauge/pipegauge/internal/assets"
)

const (
	indexPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"frame-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
	// isolatedPolicy is for all else. It lets a report draw its charts, but in an origin of its own, away from the token.
	isolatedPolicy = "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; " +
		"img-src data:; frame-ancestors 'self'"
)

//go:embed web
var web embed.FS

//go:embed openapi.yaml
var openAPI []byte

// webTypes does not rely on the host's own table, which may be wrong about scripts.
var webTypes = map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

// serveWeb needs no token, since the web page holds no data.
func serveWeb(w http.ResponseWriter, r *http.Request) error {
	name := cmp.Or(r.URL.Path[1:], "index.html")
	content, err := web.ReadFile("web/" + name)
	if err != nil {
		content, err = assets.Files.ReadFile(name)
	}
	if err != nil {
		return refuse(http.StatusNotFound, "there is no such path; /api/v1/openapi.json lists them")
	}
	return methods{"GET": func(w http.ResponseWriter, _ *http.Request) error {
		if name == "index.html" {
			w.Header().Set("Content-Security-Policy", indexPolicy)
		}
		return send(w, http.StatusOK, cmp.Or(webTypes[path.Ext(name)], "text/plain")+"; charset=utf-8", func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		})
	}}.serve(w, r)
}

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) error {
	var document map[string]any
	if err := yaml.Unmarshal(openAPI, &document); err != nil {
		return err
	}
	return reply(w, http.StatusOK, document)
}
