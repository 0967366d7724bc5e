package e2e_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/pipegauge/pipegauge/internal/testserver"
)

var everyExtension = []string{".json", ".txt", ".html", ".md", ".csv", ".series.csv", ".hlog", ".hgrm", ".bench"}

// outEverywhere gives the flags that write each format to stem plus its extension.
func outEverywhere(stem string) []string {
	var args []string
	for _, extension := range everyExtension {
		args = append(args, "--out", stem+extension)
	}
	return args
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func sampleResult(kind string) string {
	return filepath.Join(testserver.Root(), "report", "testdata", "format1", kind+".json")
}

func TestReportDrawsEveryFormatAgain(t *testing.T) {
	t.Parallel()
	const password = "s3cret-word"
	target := "redis://:" + password + "@" + testserver.Redis(t, "--requirepass", password).Addr
	for _, line := range []string{
		"run --requests 200 --rate 2k",
		"sweep --requests 200 --depths 1,4,16",
		"compare --requests 200 --repeat 2 --mix get",
		"capacity --slo p99<1us --duration 50ms --rtt 1ms",
	} {
		dir := t.TempDir()
		direct, again := filepath.Join(dir, "direct"), filepath.Join(dir, "again")
		measured := pipegauge(t, slices.Concat(strings.Fields(line), []string{target, "--keys", "10"}, outEverywhere(direct))...)
		measured.expect(t, map[bool]int{true: 3}[strings.Contains(line, "--slo")])
		if drawn := pipegauge(t, append(outEverywhere(again), "report", direct+".json")...).expect(t, 0); drawn.stdout != measured.stdout {
			t.Errorf("%s printed:\n%s\nand report:\n%s", line, measured.stdout, drawn.stdout)
		}
		for _, extension := range everyExtension {
			if content := contentOf(t, direct+extension); content == "" || content != contentOf(t, again+extension) {
				t.Errorf("%s: report gives another %s", line, extension)
			} else if strings.Contains(content, password) {
				t.Errorf("%s: the password is in the %s", line, extension)
			}
		}
		if files, _ := os.ReadDir(dir); len(files) != 2*len(everyExtension) {
			t.Errorf("%s left %v", line, files)
		}
	}
}

func TestBadOutputIsRefusedBeforeTheRun(t *testing.T) {
	t.Parallel()
	server, dir, kept := testserver.Delayed(t, 0), t.TempDir(), tempFile(t, "kept.json", "the old result")
	folder := filepath.Join(dir, "folder.json")
	if err := os.Mkdir(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	for path, says := range map[string]string{
		filepath.Join(dir, "missing", "r.json"): "does not exist", folder: "is a directory",
		filepath.Join(kept, "r.json"): "not a directory", filepath.Join(dir, "r.xlsx"): "names no format",
		filepath.Join(dir, strings.Repeat("x", 300)+".json"): "too long",
	} {
		pipegauge(t, "run", server.URL, "--out", kept, "--out", path).expect(t, 2, "--out", path, says)
	}
	if server.Received() > 0 || contentOf(t, kept) != "the old result" {
		t.Errorf("the server got %d commands, and the other file holds %q", server.Received(), contentOf(t, kept))
	}
	saved := tempFile(t, "saved.json", contentOf(t, sampleResult("run")))
	pipegauge(t, "report", saved, "--run", "1", "--out", saved).expect(t, 2, "would replace")
}

func TestResultSurvivesTheLossOfItsFolder(t *testing.T) {
	t.Parallel()
	server, gone, spare := testserver.Redis(t), t.TempDir(), t.TempDir()
	p := command(t, "run", server.URL, "--mix", "incr", "--rate", "200", "--duration", "1h", "--out", filepath.Join(gone, "r.json"))
	p.Env = append(p.Env, "TMPDIR="+spare)
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	testserver.Eventually(t, "the load", func() bool { return server.Calls("incr") > 10 })
	if err := os.Remove(gone); err != nil {
		t.Fatal(err)
	}
	if err := p.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	p.finish(t).expect(t, 130, "cannot write", "the result is kept in "+spare)
	copies, _ := filepath.Glob(filepath.Join(spare, "*.json"))
	if got := pipegauge(t, append([]string{"report"}, copies...)...).expect(t, 0); !strings.Contains(got.stdout, "INCOMPLETE: interrupted") {
		t.Errorf("the spare copy shows:\n%s", got.stdout)
	}
}

func TestThresholdsOnASavedResult(t *testing.T) {
	t.Parallel()
	run := sampleResult("run")
	pipegauge(t, "report", run, "--threshold", "p99<1h", "--threshold", "throughput>50").expect(t, 0)
	got := pipegauge(t, "report", run, "--threshold", "p99<1us,errors<1", "--threshold", "throughput>100k", "--format", "json")
	verdicts := got.expect(t, 3, "p99<1us (", "throughput>100k (").result(t).Thresholds
	if len(verdicts) != 3 || verdicts[0].Met || !verdicts[1].Met || verdicts[2].Met {
		t.Errorf("the verdicts are %+v", verdicts)
	}
	pipegauge(t, "report", run, "--threshold", "p99<2").expect(t, 2, "with a unit")
}

func TestDiffGatesARealRegression(t *testing.T) {
	t.Parallel()
	server, dir := testserver.Redis(t), t.TempDir()
	fast, slow, comment := filepath.Join(dir, "fast.json"), filepath.Join(dir, "slow.json"), filepath.Join(dir, "comment.md")
	for file, rtt := range map[string]string{fast: "0", slow: "1s"} {
		measure(t, "run", server.URL, "--mix", "set", "--requests", "100", "--rtt", rtt, "--out", file)
	}
	pipegauge(t, "diff", fast, slow, "--fail-over", "10%", "--out", comment).expect(t, 3, "throughput went from")
	if text := contentOf(t, comment); !strings.Contains(text, "gate FAILED") || !strings.Contains(text, "plans-differ") {
		t.Errorf("the comment is:\n%s", text)
	}
	pipegauge(t, "diff", fast, slow).expect(t, 0)
	pipegauge(t, "diff", slow, fast, "--fail-over", "10%").expect(t, 0)
	pipegauge(t, "diff", fast, slow, "--fail-over", "10").expect(t, 2, "such as 10%")
}

func TestUnreadableResultsSayWhy(t *testing.T) {
	t.Parallel()
	whole := contentOf(t, sampleResult("sweep"))
	for says, content := range map[string]string{
		"is truncated":           whole[:len(whole)/2],
		"the file is empty":      "",
		"not a pipegauge result": `{"ALL STATS": {}}`,
		"newer pipegauge":        strings.Replace(whole, `"format": 1`, `"format": 2`, 1),
		"is damaged":             strings.Replace(whole, `"HISTF`, `"HISTFxx`, 1),
	} {
		path := tempFile(t, "r.json", content)
		pipegauge(t, "report", path).expect(t, 2, path, says)
		pipegauge(t, "diff", sampleResult("sweep"), path).expect(t, 2, path, says)
	}
}

func TestOutsideTextStaysText(t *testing.T) {
	t.Parallel()
	const label, reply = "=cmd()|</script><img src=x>\x1b[2J", "ERR </script><img src=y>\x1b[2J"
	server, stem := testserver.Redis(t), filepath.Join(t.TempDir(), "r")
	got := pipegauge(t, append(outEverywhere(stem), "run", server.URL, "--requests", "50", "--label", label, "--workload-name", label,
		"--command", "PING", "--command", fmt.Sprintf(`EVAL "return redis.error_reply(ARGV[1])" 0 "%s"`, strings.ReplaceAll(reply, "\x1b", `\x1b`)),
		"--format", "json")...).expect(t, 0)
	if result := got.result(t); result.Label != label || !strings.HasPrefix(result.Runs[0].ErrorCauses[0].Text, "ERR </script>") {
		t.Errorf("the label is %q, and the causes are %v", result.Label, result.Runs[0].ErrorCauses)
	}
	for _, extension := range everyExtension {
		if strings.Contains(contentOf(t, stem+extension), "\x1b") {
			t.Errorf("the %s holds an escape sequence", extension)
		}
	}
	page, _, _ := strings.Cut(contentOf(t, stem+".md"), "```") // a code block is text as it is
	for _, page := range []string{page, contentOf(t, stem+".html")} {
		if strings.Contains(page, "<img") || !strings.Contains(page, "&lt;img src=y") {
			t.Errorf("the server's error is not there as text:\n%.3000s", page)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(contentOf(t, stem+".csv"))).ReadAll()
	if err != nil || !strings.HasPrefix(rows[1][0], "'=cmd()") {
		t.Errorf("%v: %q", err, rows)
	}
}

func TestOneRunOfAStudyNamesOnlyItsOwnTarget(t *testing.T) {
	t.Parallel()
	saved := tempFile(t, "two.json", `{"format": 1, "kind": "compare", "complete": true,
		"targets": [{"url": "redis://first:1"}, {"url": "redis://second:1"}],
		"runs": [{"target": "redis://first:1"}, {"target": "redis://second:1"}]}`)
	text := filepath.Join(t.TempDir(), "run.txt")
	pipegauge(t, "report", saved, "--run", "2", "--out", text).expect(t, 0)
	if shown := contentOf(t, text); strings.Contains(shown, "first") || !strings.Contains(shown, "redis://second:1") {
		t.Error(shown)
	}
}
