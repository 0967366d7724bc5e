package service

import (
	"cmp"
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/plan"
	"github.com/pipegauge/pipegauge/internal/version"
	"github.com/pipegauge/pipegauge/report"
)

const defaultLimit, largestLimit = 100, 1000

// scenarioTypes leaves out the types that a form of another site can send.
var scenarioTypes = []string{"application/json", "application/yaml", "application/x-yaml", "text/yaml"}

func (s *Service) submit(w http.ResponseWriter, r *http.Request) error {
	p, err := s.readPlan(w, r)
	if err != nil {
		return err
	}
	if err := s.options.Limits.check(p); err != nil {
		return refuse(http.StatusBadRequest, "%v", err)
	}
	if err := s.options.Allow.Screen(r.Context(), slices.Concat(p.Targets, p.Access.ReadTargets)); err != nil {
		return refuse(http.StatusForbidden, "%v", err)
	}
	p.Access.Allow = s.options.Allow.Allow
	run, err := s.queue.add(p)
	if err != nil {
		return err
	}
	w.Header().Set("Location", runsPath+"/"+run.ID)
	return reply(w, http.StatusAccepted, run)
}

func (s *Service) readPlan(w http.ResponseWriter, r *http.Request) (*plan.Plan, error) {
	if contentType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); !slices.Contains(scenarioTypes, contentType) {
		return nil, refuse(http.StatusUnsupportedMediaType, "send the scenario with Content-Type: application/json or application/yaml")
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, plan.MaxScenarioSize))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, refuse(http.StatusRequestEntityTooLarge, "the scenario is larger than the limit of %d MiB", plan.MaxScenarioSize>>20)
	}
	share := 1.0
	if s.options.OnAgents {
		share = 0 // each checks its own memory
	}
	var p *plan.Plan
	if err == nil {
		p, err = plan.ResolveShare("scenario", body, share)
	}
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "%v", err)
	}
	return p, nil
}

type runList struct {
	Runs []Run  `json:"runs"`
	Next string `json:"next,omitempty"` // the "before" that lists the next ones
}

func (s *Service) list(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	limit, err := strconv.Atoi(cmp.Or(query.Get("limit"), strconv.Itoa(defaultLimit)))
	if err != nil || limit < 1 || limit > largestLimit {
		return refuse(http.StatusBadRequest, "limit: expected a number from 1 to %d", largestLimit)
	}
	runs := s.queue.list()
	if before := query.Get("before"); before != "" {
		i := slices.IndexFunc(runs, func(run Run) bool { return run.ID == before })
		if i < 0 {
			return refuse(http.StatusBadRequest, "before: there is no run %.100q", before)
		}
		runs = runs[i+1:]
	}
	if wanted := state(query.Get("state")); wanted != "" {
		if !slices.Contains(states, wanted) {
			return refuse(http.StatusBadRequest, "state: expected one of %s", states)
		}
		runs = slices.DeleteFunc(runs, func(run Run) bool { return run.State != wanted })
	}
	list := runList{Runs: runs[:min(limit, len(runs))]}
	if len(runs) > limit {
		list.Next = runs[limit-1].ID
	}
	for i := range list.Runs {
		list.Runs[i].Scenario = nil // it may be large
	}
	return reply(w, http.StatusOK, list)
}

func (s *Service) get(w http.ResponseWriter, _ *http.Request, j *job) error {
	return reply(w, http.StatusOK, s.queue.view(j))
}

func (s *Service) stop(w http.ResponseWriter, r *http.Request, j *job) error {
	s.queue.stop(j)
	return s.get(w, r, j)
}

func (s *Service) remove(w http.ResponseWriter, _ *http.Request, j *job) error {
	err := s.queue.remove(j)
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func (s *Service) scenario(w http.ResponseWriter, r *http.Request, j *job) error {
	scenario, err := plan.Parse("the run's scenario", s.queue.view(j).Scenario)
	if err != nil {
		return refuse(http.StatusConflict, "%v", err)
	}
	return sendFile(w, r.PathValue("id"), "yaml", scenario.WriteYAML)
}

func (s *Service) report(w http.ResponseWriter, r *http.Request, j *job) error {
	format, err := chosenFormat(r, report.Formats())
	if err != nil {
		return err
	}
	result, err := s.queue.result(j)
	if err != nil {
		return err
	}
	return sendFile(w, r.PathValue("id"), format, func(w io.Writer) error { return report.Write(w, format, result) })
}

func (s *Service) diff(w http.ResponseWriter, r *http.Request, j *job) error {
	format, err := chosenFormat(r, []string{"text", "markdown", "html", "json"})
	if err != nil {
		return err
	}
	oldID := r.URL.Query().Get("old")
	if oldID == "" {
		return refuse(http.StatusBadRequest, "old: give the ID of the run to compare with")
	}
	old, err := s.queue.find(oldID)
	if err != nil {
		return err
	}
	before, badOld := s.queue.result(old)
	after, badNew := s.queue.result(j)
	if err := cmp.Or(badOld, badNew); err != nil {
		return err
	}
	difference := report.Diff(before, after, nil)
	return sendFile(w, oldID+"-to-"+r.PathValue("id"), format, func(w io.Writer) error { return difference.Write(w, format) })
}

func chosenFormat(r *http.Request, formats []string) (string, error) {
	format := cmp.Or(r.URL.Query().Get("format"), "json")
	if !slices.Contains(formats, format) {
		return "", refuse(http.StatusBadRequest, "format: expected one of %s", strings.Join(formats, ", "))
	}
	return format, nil
}

// fileTypes holds the formats that are not plain text in a file with the format's name as its extension.
var fileTypes = map[string]struct{ extension, contentType string }{
	"text":       {"txt", "text/plain"},
	"json":       {"json", "application/json"},
	"html":       {"html", "text/html"},
	"markdown":   {"md", "text/markdown"},
	"csv":        {"csv", "text/csv"},
	"series-csv": {"series.csv", "text/csv"},
}

func sendFile(w http.ResponseWriter, name, format string, render func(io.Writer) error) error {
	file := fileTypes[format]
	w.Header().Set("Content-Disposition", `inline; filename="`+name+"."+cmp.Or(file.extension, format)+`"`)
	return send(w, http.StatusOK, cmp.Or(file.contentType, "text/plain")+"; charset=utf-8", render)
}

// description is what a client needs to know to write a scenario for this service.
type description struct {
	Version        string   `json:"version"`
	AllowedTargets []string `json:"allowed_targets"`
	Queue          int      `json:"queue"`
	MaxSeconds     float64  `json:"max_seconds"`
	MaxConnections int      `json:"max_connections"`
	MaxBodyBytes   int      `json:"max_body_bytes"`
	Drivers        []string `json:"drivers"`
	Presets        []string `json:"presets"`
	Formats        []string `json:"formats"`
}

func (s *Service) describe(w http.ResponseWriter, _ *http.Request) error {
	limits := s.options.Limits
	d := description{
		Version: version.String(), AllowedTargets: s.options.Allow.Patterns(), Formats: report.Formats(),
		Queue: limits.Queue, MaxSeconds: limits.Duration.Seconds(), MaxConnections: limits.Connections, MaxBodyBytes: plan.MaxScenarioSize,
	}
	for _, driver := range drivers.All() {
		d.Drivers = append(d.Drivers, driver.Info().Name)
	}
	for _, preset := range plan.Presets() {
		d.Presets = append(d.Presets, preset.Name)
	}
	return reply(w, http.StatusOK, d)
}

func (s *Service) scrape(w http.ResponseWriter, r *http.Request) error {
	s.exporter.ServeHTTP(w, r)
	return nil
}

func health(w http.ResponseWriter, _ *http.Request) error {
	return reply(w, http.StatusOK, map[string]string{"status": "ok"})
}
