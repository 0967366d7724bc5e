package service

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/pipegauge/pipegauge/internal/human"
)

const runsPath = "/api/v1/runs"

// routes maps each path to its methods. openapi.yaml describes them all.
func (s *Service) routes() map[string]methods {
	onJob := func(act func(http.ResponseWriter, *http.Request, *job) error) handler {
		return s.private(func(w http.ResponseWriter, r *http.Request) error {
			j, err := s.queue.find(r.PathValue("id"))
			if err != nil {
				return err
			}
			return act(w, r, j)
		})
	}
	return map[string]methods{
		runsPath:                    {"GET": s.private(s.list), "POST": s.private(s.submit)},
		runsPath + "/{id}":          {"GET": onJob(s.get), "DELETE": onJob(s.remove)},
		runsPath + "/{id}/events":   {"GET": onJob(s.follow)},
		runsPath + "/{id}/stop":     {"POST": onJob(s.stop)},
		runsPath + "/{id}/scenario": {"GET": onJob(s.scenario)},
		runsPath + "/{id}/report":   {"GET": onJob(s.report)},
		runsPath + "/{id}/diff":     {"GET": onJob(s.diff)},
		"/api/v1/service":           {"GET": s.private(s.describe)},
		"/api/v1/openapi.json":      {"GET": serveOpenAPI},
		"/metrics":                  {"GET": s.private(s.scrape)},
		"/healthz":                  {"GET": health},
	}
}

func (s *Service) handler() http.Handler {
	mux := http.NewServeMux()
	for path, route := range s.routes() {
		mux.Handle(path, handler(route.serve))
	}
	mux.Handle("/", handler(serveWeb))
	return s.guarded(mux)
}

type methods map[string]handler

func (m methods) serve(w http.ResponseWriter, r *http.Request) error {
	if serve := m[strings.Replace(r.Method, http.MethodHead, http.MethodGet, 1)]; serve != nil {
		return serve(w, r)
	}
	allowed := strings.Join(slices.Sorted(maps.Keys(m)), ", ")
	w.Header().Set("Allow", allowed)
	return refuse(http.StatusMethodNotAllowed, "this path takes %s", allowed)
}

// handler answers with the error that it returns, if any.
type handler func(http.ResponseWriter, *http.Request) error

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := h(w, r)
	if err == nil {
		return
	}
	refusal, ok := errors.AsType[*Refusal](err)
	if !ok {
		refusal = &Refusal{Status: http.StatusInternalServerError, Message: err.Error()}
	}
	if refusal.Status == http.StatusTooManyRequests {
		w.Header().Set("Retry-After", "10")
	}
	_ = reply(w, refusal.Status, refusal)
}

// Refusal is an error of the API.
type Refusal struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
}

func (r *Refusal) Error() string { return r.Message }

func refuse(status int, format string, args ...any) error {
	return &Refusal{status, fmt.Sprintf(format, args...)}
}

func reply(w http.ResponseWriter, status int, body any) error {
	return send(w, status, "application/json", func(w io.Writer) error { return human.WriteJSON(w, body) })
}

// send renders in memory first, so that a failure can still be answered as one.
func send(w http.ResponseWriter, status int, contentType string, render func(io.Writer) error) error {
	var body strings.Builder
	if err := render(&body); err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	fmt.Fprint(w, body.String())
	return nil
}
