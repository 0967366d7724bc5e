package report

import (
	"strings"
	"testing"
	"time"
	"unicode"
)

func checkTerminal(t *testing.T, text string) {
	t.Helper()
	for line := range strings.SplitSeq(text, "\n") {
		if width(line) > lineWidth || strings.ContainsFunc(line, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control) }) {
			t.Errorf("too wide, or not printable: %q", line)
		}
	}
}

func TestTextFitsAndEndsWithTheAnswer(t *testing.T) {
	checkTerminal(t, render(t, "text", hostileResult()))
	for _, kind := range kinds {
		r := sample(t, kind)
		text := render(t, "text", r)
		checkTerminal(t, text)
		if !strings.HasSuffix(strings.Join(strings.Fields(text), " "), r.Answer) || r.Answer == "" {
			t.Errorf("%s does not end with %q:\n%s", kind, r.Answer, text)
		}
	}
}

func TestRunTextTellsAllThatBefellIt(t *testing.T) {
	run := runOf(4, 1000, time.Millisecond)
	run.Paced, run.Rate, run.Unsent = true, new(2000.0), 4000
	run.EmulatedRTT, run.RTT, run.RTTBound = 500, new(540.0), new(250.0)
	run.Traffic = Traffic{Written: 4000, Piped: 3000, Batches: 500, Unconfirmed: 7, Moved: 2, Disconnects: 4, Reconnects: 3, Retried: 9}
	run.Server = &ServerUsage{Seconds: 4, CPUSeconds: new(2.0), Evictions: new(int64(12))}
	run.Nodes = []Part{{Name: "a:1", Counts: Counts{OK: 3200}, Batches: 250, Written: 3200}, {Name: "b:1", Counts: Counts{OK: 800}}}
	run.ErrorCauses = []Cause{{"OOM command not allowed", 5}}
	run.Series[1].Down, run.Series[2].Down = 4, 1
	text := render(t, "text", resultOf(run))
	checkTerminal(t, text)
	mustSay(t, text, "Redis 7.0.15 at redis://cache:6379", "40.0 µs measured + 500 µs emulated", "2.00k/s offered",
		"Throughput 1.00k/s Commands", "4,000 ok, 0 errors, 0 skipped, 0 unanswered", "Unsent 4,000",
		"4,000 hit", "75% of commands, in batches of 8", "unconfirmed", "100 µs of CPU a command", "50% of a core, 12 evictions",
		"80% 12.8", "a:1 took 80% of it, 1.60× an even share", "2 MOVED", "4 broken, 3 made again", "may have run twice",
		"down at 1-3 s", "5 OOM command not allowed")

	run.Paced = false
	mustSay(t, render(t, "text", resultOf(run)), "1.00k/s, 4.00× the RTT-bound ceiling of 250/s")
	mustSay(t, render(t, "text", resultOf(run, run)), "All repeats together", "down at 1-3 s, 5-7 s")
}

func TestStudyText(t *testing.T) {
	mustSay(t, render(t, "text", sample(t, "sweep")), "speed-up", "█", "RTT-bound ceiling", "emulated", "at worst", "Predicted at an RTT of 2.00 ms")
	mustSay(t, render(t, "text", sample(t, "capacity")), "offered achieved", "missed", "sharded evenly")
	text := render(t, "text", sample(t, "compare"))
	mustSay(t, text, "built-in", "unpipelined", "n/a", "±", "On the wire")
	if strings.Contains(text, "Redis 7") || strings.Contains(text, "ARCUS 1") {
		t.Errorf("the built-in server passes for a real one:\n%s", text)
	}
}

func TestCompareGivesAReasonOnce(t *testing.T) {
	r := resultOf()
	r.Comparison = &Comparison{}
	for _, driver := range []string{"a", "b"} {
		r.Comparison.Entries = append(r.Comparison.Entries, Entry{Summary: Summary{Driver: driver}, Unavailable: driver + " cannot carry it"})
	}
	mustSay(t, render(t, "text", r), "a n/a cannot carry it b n/a for the same reason")
}

func TestRepeatedWarningsAreShownOnce(t *testing.T) {
	r := resultOf(Run{Depth: 1}, Run{Depth: 2}, Run{Depth: 4})
	for i, busy := range []string{"91% busy for 900 ms", "95.5% busy for 1.20 s", "idle"} {
		r.Runs[i].Warnings = []Warning{{"builtin", "Not a real server."}, {"errors", "It was " + busy + "."}}
	}
	text := render(t, "text", r)
	mustSay(t, text, "builtin: Not a real server. - errors: It was 91% busy for 900 ms. (At depth 1, and in 1 other run.) "+
		"- errors: It was idle. (At depth 4.)")
	if n := strings.Count(text, "builtin:"); n != 1 {
		t.Errorf("shown %d times", n)
	}
}

func TestMarkdownKeepsTextAsText(t *testing.T) {
	body, command, _ := strings.Cut(render(t, "markdown", hostileResult()), "### Reproduce")
	for _, active := range []string{"<", "[a]", "\n# ", "\x1b"} {
		if strings.Contains(body, active) {
			t.Errorf("%q is active in:\n%s", active, body)
		}
	}
	mustSay(t, command, "````sh")
	columns := 0
	for line := range strings.Lines(body + render(t, "markdown", sample(t, "compare"))) {
		n := strings.Count(strings.ReplaceAll(line, `\|`, ""), "|")
		if n > 0 && columns > 0 && n != columns {
			t.Errorf("a row has %d bars in a table of %d: %s", n, columns, line)
		}
		columns = n
	}
}

func TestFormatOf(t *testing.T) {
	for path, want := range map[string]string{
		"a.json": "json", "A.HTML": "html", "a.csv": "csv", "a.series.csv": "series-csv", "a.b/c.md": "markdown", "a.xml": "", "json": "",
	} {
		if got, err := FormatOf(path); got != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %q, %v", path, got, err)
		}
	}
}
