package browsertest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

// Other tests hold that there are no errors, which means nothing unless errors are seen.
func TestErrorsAndRequestsAreNoted(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			http.NotFound(w, r)
			return
		}
		fmt.Fprint(w, `<html><img src=/missing><script>console.error("logged"); throw new Error("thrown")</script>
			<iframe sandbox=allow-scripts srcdoc="<script>throw new Error('framed')</script>"></iframe>`)
	}))
	defer server.Close()
	b := Start(t)
	b.Open(server.URL)
	errors := strings.Join(b.Errors(), "\n")
	for _, want := range []string{"logged", "thrown", "framed", "404"} {
		if !strings.Contains(errors, want) {
			t.Errorf("%q is not among the errors:\n%s", want, errors)
		}
	}
	if requests := b.Requests(); !slices.Contains(requests, server.URL+"/missing") {
		t.Errorf("the requests are %q", requests)
	}
}
