package service

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver/browsertest"
)

type tab struct{ *browsertest.Browser }

// until waits for a JavaScript condition.
func (p tab) until(condition string) {
	browsertest.Await[bool](p.Browser, "Boolean("+condition+")")
}

func (p tab) shows(selector, text string) {
	p.until(fmt.Sprintf("[...document.querySelectorAll(%q)].some((e) => e.checkVisibility() && e.innerText.includes(%q))", selector, text))
}

func (p tab) click(selector string) {
	p.shows(selector, "")
	browsertest.Eval[bool](p.Browser, fmt.Sprintf("document.querySelector(%q).click(), true", selector))
}

func (p tab) fill(selector, text string) {
	p.shows(selector, "")
	browsertest.Eval[bool](p.Browser, fmt.Sprintf(`{
		const field = document.querySelector(%q);
		field.value = %q;
		["input", "change"].every((type) => field.dispatchEvent(new Event(type, { bubbles: true })))
	}`, selector, text))
}

// showsReport waits for the frame to say how tall it is, which it does once it holds a report.
func (p tab) showsReport(taller int) {
	p.until(fmt.Sprintf(`parseInt(document.querySelector("#report iframe")?.style.height) > %d`, taller))
}

func TestPageInABrowser(t *testing.T) {
	t.Parallel()
	p := tab{browsertest.Start(t)}
	s := serve(t, keeping(sampleHistory(t)), func(o *Options) { o.Token = "right" })
	const label = `<img src=x onerror=alert(1)>`

	p.Open(s.url)
	p.fill("#token", "wrong")
	p.click("#login button")
	p.shows("#trouble", "not accepted")
	p.fill("#token", "right")
	p.click("#login button")
	p.shows("#runs", "interrupted")
	if browsertest.Eval[bool](p.Browser, "document.documentElement.scrollWidth > innerWidth") {
		t.Error("it is wider than a phone")
	}

	p.fill("[name=duration]", "2h")
	p.click("#start")
	p.shows("#refusal", "--max-duration")
	for name, value := range map[string]string{"duration": "10m", "rate": "100", "connections": "1", "label": label} {
		p.fill("[name="+name+"]", value)
	}
	p.click("#start")
	p.shows("#run-name", label)
	p.shows("#phase", "Measuring")
	p.shows("#p99", "s")
	// The line is all that is blue, and a lone dot has fewer pixels.
	p.until(`[...document.querySelectorAll("#throughput-chart canvas")].some((c) =>
		c.getContext("2d").getImageData(0, 0, c.width, c.height).data.filter((blue, i, all) => i % 4 === 2 && blue > all[i - 2] + 100).length > 80)`)
	p.click("#stop")
	p.shows("#run-state", "stopped")
	p.showsReport(1000)
	run := s.runs("").Runs[0]
	if run.Label != label || s.result(runsPath + "/" + run.ID).Runs[0].Connections != 1 {
		t.Errorf("the form started %+v", run)
	}

	browsertest.Eval[bool](p.Browser, `HTMLAnchorElement.prototype.click = function () { window.saved = this.download }, true`)
	p.fill("#download", "series-csv")
	p.until(fmt.Sprintf("window.saved === %q", run.ID+".series.csv"))

	p.click("#again")
	p.until(`document.querySelector("[name=scenario]").value.includes("rate: 100\n")`)
	if again := planOf(t, browsertest.Eval[string](p.Browser, `document.querySelector("[name=scenario]").value`)); again.Label != label {
		t.Errorf("the scenario to rerun has the label %q", again.Label)
	}
	p.shows("#runs", label)
	p.click(fmt.Sprintf("#runs [value=%q]", run.ID))
	p.click(fmt.Sprintf("#runs [value=%q]", sampleDone))
	p.click("#compare")
	p.shows("#diff h1", "From finished to "+label)
	p.showsReport(200)

	p.Open(s.url + "/?reload#/runs/" + sampleRunning)
	p.shows("#run-problem", "in mid-run")
	browsertest.Eval[bool](p.Browser, "(window.confirm = () => true)()")
	p.click("#delete")
	p.until(`document.querySelectorAll("#runs li").length === 3`)
	s.fetch(runsPath + "/" + sampleRunning).want(404)
	p.fill("#filter", "finish")
	p.until(`document.querySelectorAll("#runs li:not([hidden])").length === 1 && !document.querySelector("main img")`)

	for _, problem := range p.Errors() {
		if !strings.Contains(problem, "status of 401") && !strings.Contains(problem, "status of 400") {
			t.Errorf("the page reports %s", problem)
		}
	}
	for _, request := range p.Requests() {
		if !strings.HasPrefix(request, s.url) || strings.Contains(request, "right") {
			t.Errorf("the page asked for %s", request)
		}
	}
}
