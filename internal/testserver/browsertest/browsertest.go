// Package browsertest drives headless Chromium for tests, by the DevTools protocol over a pair of pipes.
package browsertest

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

// timeout is generous, since a browser starts slowly on a busy machine.
const timeout = 2 * time.Minute

// Browser is one tab, which notes its errors and requests.
type Browser struct {
	t        testing.TB
	commands *os.File
	messages *bufio.Reader
	session  string
	lastID   int

	loaded           bool
	errors, requests []string
}

type object = map[string]any

// message is the reply to a command, or else an event.
type message struct {
	ID     int
	Result json.RawMessage
	Error  *struct{ Message string }

	Method string
	Params struct {
		Type string
		Args []struct {
			Value       json.RawMessage
			Description string
		}
		ExceptionDetails exception
		Entry            struct{ Level, Text string }
		Request          struct{ URL string }
	}
}

type exception struct {
	Text      string
	Exception struct{ Description string }
}

func (e exception) String() string { return e.Text + " " + e.Exception.Description }

// Start opens a browser with the screen of a phone, which ends with the test.
// Without chromium on PATH it acts as [testserver.Missing].
func Start(t testing.TB) *Browser {
	t.Helper()
	b := launch(t)
	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", object{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", object{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.call(domain+".enable", object{}, nil)
	}
	b.call("Emulation.setDeviceMetricsOverride", object{"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": false}, nil)
	return b
}

func launch(t testing.TB) *Browser {
	t.Helper()
	chromium := exec.Command(testserver.Binary(t, "chromium"), "--headless", "--remote-debugging-pipe",
		"--no-first-run", "--disable-gpu", "--disable-dev-shm-usage", "--hide-scrollbars", "--disable-extensions",
		"--disable-features=site-per-process,IsolateSandboxedIframes", // so that the errors of frames are the tab's
		"--disable-background-networking", "--disable-quic", "--disable-component-update", "--disable-sync",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost")
	if os.Geteuid() == 0 { // Chromium refuses to start as root otherwise
		chromium.Args = append(chromium.Args, "--no-sandbox")
	}
	// Not t.TempDir, which fails the test if one of Chromium's children is still writing there.
	profile, err := os.MkdirTemp("", "chromium")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(profile) })
	chromium.Args = append(chromium.Args, "--user-data-dir="+profile)

	theirIn, commands, err := os.Pipe()
	must(t, err)
	defer theirIn.Close()
	messages, theirOut, err := os.Pipe()
	must(t, err)
	defer theirOut.Close()
	must(t, messages.SetReadDeadline(time.Now().Add(timeout)))
	chromium.ExtraFiles = []*os.File{theirIn, theirOut}
	must(t, chromium.Start())
	t.Cleanup(func() {
		_, _ = commands.Close(), messages.Close() // at which it exits
		defer time.AfterFunc(10*time.Second, func() { _ = chromium.Process.Kill() }).Stop()
		_ = chromium.Wait()
	})
	return &Browser{t: t, commands: commands, messages: bufio.NewReader(messages)}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("browser: %v", err)
	}
}

// call sends a command, and decodes its reply into result unless that is nil.
func (b *Browser) call(method string, params object, result any) {
	b.t.Helper()
	b.lastID++
	command := object{"id": b.lastID, "method": method, "params": params}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	data, err := json.Marshal(command)
	must(b.t, err)
	_, err = b.commands.Write(append(data, 0))
	must(b.t, err)
	reply := b.next()
	for reply.ID != b.lastID {
		reply = b.next()
	}
	if reply.Error != nil {
		b.t.Fatalf("browser: %s: %s (page errors: %q)", method, reply.Error.Message, b.errors)
	}
	if result != nil {
		must(b.t, json.Unmarshal(reply.Result, result))
	}
}

// next reads a message, and notes what it says of the page.
func (b *Browser) next() (m message) {
	b.t.Helper()
	data, err := b.messages.ReadBytes(0)
	must(b.t, err)
	must(b.t, json.Unmarshal(bytes.TrimSuffix(data, []byte{0}), &m))
	switch p := m.Params; {
	case m.Method == "Page.loadEventFired":
		b.loaded = true
	case m.Method == "Runtime.exceptionThrown":
		b.errors = append(b.errors, p.ExceptionDetails.String())
	case m.Method == "Runtime.consoleAPICalled" && p.Type == "error" && len(p.Args) > 0:
		b.errors = append(b.errors, string(p.Args[0].Value)+p.Args[0].Description)
	case m.Method == "Log.entryAdded" && p.Entry.Level == "error":
		b.errors = append(b.errors, p.Entry.Text)
	case m.Method == "Network.requestWillBeSent" && !strings.HasPrefix(p.Request.URL, "data:"):
		b.requests = append(b.requests, p.Request.URL)
	}
	return m
}

// Errors returns the exceptions and console errors since the last call.
func (b *Browser) Errors() []string { return b.take(&b.errors) }

// Requests returns the URLs asked for since the last call, pages included.
func (b *Browser) Requests() []string { return b.take(&b.requests) }

func (b *Browser) take(list *[]string) (taken []string) {
	Eval[bool](b, "true") // reads the events that are waiting
	taken, *list = *list, nil
	return taken
}

// Open loads a page.
func (b *Browser) Open(url string) {
	b.t.Helper()
	var outcome struct{ ErrorText string }
	b.loaded = false
	if b.call("Page.navigate", object{"url": url}, &outcome); outcome.ErrorText != "" {
		b.t.Fatalf("open %s: %s", url, outcome.ErrorText)
	}
	for !b.loaded {
		b.next()
	}
}

// MoveMouse points at a place in the window.
func (b *Browser) MoveMouse(x, y float64) {
	b.t.Helper()
	b.call("Input.dispatchMouseEvent", object{"type": "mouseMoved", "x": x, "y": y}, nil)
}

// Eval returns the value of a JavaScript expression, and ends the test if that throws.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	var outcome struct {
		Result           struct{ Value *T }
		ExceptionDetails *exception
	}
	b.call("Runtime.evaluate", object{"expression": expression, "returnByValue": true, "awaitPromise": true}, &outcome)
	if outcome.ExceptionDetails != nil || outcome.Result.Value == nil {
		b.t.Fatalf("browser: %s has no value: %v (page errors: %q)", expression, outcome.ExceptionDetails, b.errors)
	}
	return *outcome.Result.Value
}

// Await is [Eval] once the expression is true, or has a value that counts as true. It waits up to a minute.
func Await[T any](b *Browser, expression string) T {
	b.t.Helper()
	return Eval[T](b, fmt.Sprintf(`(async () => {
		for (const end = Date.now() + 60000; Date.now() < end; await new Promise((wake) => setTimeout(wake, 20))) {
			const value = (%s);
			if (value) return value;
		}
	})()`, expression))
}
