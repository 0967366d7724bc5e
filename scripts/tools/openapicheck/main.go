// Command openapicheck holds the service's answers against its OpenAPI description, for the tests of internal/service.
// It reads questions in JSON from standard input, and answers each with a JSON string: what is wrong, or "".
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"os"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"
)

// question has one of three forms.
type question struct {
	// A description, which must be valid. The questions that follow are about it.
	Description []byte
	// The name of a schema, which Body must fit.
	Schema string
	// An answer with Body to a request.
	Method, URL string
	Status      int
	Header      http.Header

	Body []byte
}

type checker struct {
	document *openapi3.T
	router   routers.Router
}

func main() {
	for _, text := range []string{"text/html", "text/markdown", "text/csv", "text/event-stream"} {
		openapi3filter.RegisterBodyDecoder(text, openapi3filter.PlainBodyDecoder)
	}
	var c checker
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for in.More() {
		var q question
		if err := in.Decode(&q); err != nil {
			log.Fatal(err)
		}
		problem := ""
		if err := c.check(q); err != nil {
			problem = err.Error()
		}
		if err := out.Encode(problem); err != nil {
			log.Fatal(err)
		}
	}
}

func (c *checker) check(q question) error {
	switch {
	case q.Description != nil:
		return c.load(q.Description)
	case q.Method != "":
		return c.checkAnswer(q)
	}
	schema := c.document.Components.Schemas[q.Schema]
	if schema == nil {
		return fmt.Errorf("there is no schema %q", q.Schema)
	}
	var value map[string]any
	if err := json.Unmarshal(q.Body, &value); err != nil {
		return err
	}
	return schema.Value.VisitJSON(value)
}

// load makes the description strict: an object may have no field that it does not list, unless it says so.
func (c *checker) load(description []byte) (err error) {
	if c.document, err = openapi3.NewLoader().LoadFromData(description); err != nil {
		return err
	}
	if err := c.document.Validate(context.Background()); err != nil {
		return err
	}
	for _, schema := range c.document.Components.Schemas {
		if schema.Value.Properties != nil && schema.Value.AdditionalProperties.Has == nil {
			schema.Value.AdditionalProperties.Has = new(false)
		}
	}
	c.router, err = legacy.NewRouter(c.document)
	return err
}

// checkAnswer passes a request for which there is no operation: the page, or a path or method that is refused.
func (c *checker) checkAnswer(q question) error {
	request, err := http.NewRequest(q.Method, q.URL, nil)
	if err != nil {
		return err
	}
	route, parameters, _ := c.router.FindRoute(request)
	if route == nil {
		return nil
	}
	input := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, PathParams: parameters, Route: route},
		Status:                 q.Status, Header: q.Header, Options: &openapi3filter.Options{IncludeResponseStatus: true},
	}
	return openapi3filter.ValidateResponse(context.Background(), input.SetBodyBytes(q.Body))
}
