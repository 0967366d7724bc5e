package report

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

// covers reports the first place at which now lacks or alters something that was has.
func covers(was, now any, path string) string {
	switch old := was.(type) {
	case map[string]any:
		fresh, _ := now.(map[string]any)
		for key, value := range old {
			if _, kept := fresh[key]; !kept {
				return path + "." + key
			}
			if place := covers(value, fresh[key], path+"."+key); place != "" {
				return place
			}
		}
		return ""
	case []any:
		fresh, _ := now.([]any)
		if len(fresh) != len(old) {
			return path
		}
		for i := range old {
			if place := covers(old[i], fresh[i], path+"[]"); place != "" {
				return place
			}
		}
		return ""
	case string:
		if fresh, _ := now.(string); strings.HasPrefix(old, "HISTF") && strings.HasPrefix(fresh, "HISTF") {
			return "" // compression may differ
		}
	}
	if !reflect.DeepEqual(was, now) {
		return path
	}
	return ""
}

func TestFormat1IsReadWithNothingLost(t *testing.T) {
	for _, kind := range kinds {
		var was, now any
		r := sample(t, kind)
		if err := errors.Join(json.Unmarshal(sampleFile(t, kind), &was), json.Unmarshal([]byte(render(t, "json", r)), &now)); err != nil {
			t.Fatal(err)
		}
		if place := covers(was, now, kind); place != "" {
			t.Errorf("%s was lost or changed", place)
		}
		for _, run := range r.Runs {
			if got := run.Histograms.Latency.percentiles(); !reflect.DeepEqual(got, run.Latency) || got.P50 == nil {
				t.Errorf("%s: a histogram does not give the stored percentiles", kind)
			}
		}
	}
}

func TestJSONIsStrict(t *testing.T) {
	mustSay(t, render(t, "json", &Result{}), `"runs": []`, `"targets": []`)
	r := resultOf(Run{RTTBound: new(math.Inf(1)), Measurement: Measurement{Throughput: math.NaN()}})
	r.Sweep = &Sweep{Model: &Model{Parameters: map[string]float64{"a": math.NaN()}}}
	mustSay(t, render(t, "json", r), `"warnings": []`, `"rtt_bound": null`, `"throughput": 0`, `"latency_us": { "min": null, `+
		`"mean": null, "p50": null, "p90": null, "p95": null, "p99": null, "p999": null, "max": null }`)
	if r.Runs[0].RTTBound == nil || r.Runs[0].Warnings != nil {
		t.Error("writing changed the result")
	}
}

func TestReadTakesWhatWindowsSaves(t *testing.T) {
	document := render(t, "json", hostileResult())
	crlf := strings.ReplaceAll(document, "\n", "\r\n")
	saved := []string{crlf, "\ufeff" + crlf}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		wide, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(crlf)
		if err != nil {
			t.Fatal(err)
		}
		saved = append(saved, wide)
	}
	for i, text := range saved {
		if render(t, "json", read(t, []byte(text))) != document {
			t.Errorf("form %d reads differently", i)
		}
	}
}

func TestReadSaysWhatIsWrong(t *testing.T) {
	whole := strings.TrimSpace(render(t, "json", resultOf(runOf(1, 5, time.Millisecond))))
	cases := map[string]error{
		"label,run\n": ErrForeign, "<!doctype html>": ErrForeign, "[1]": ErrForeign, "null": ErrForeign, "\x1f\x8b\x08": ErrForeign,
		`{"ALL STATS": {}}`: ErrForeign, `{"ALL STATS": {`: ErrForeign, `{"format": "v2"}`: ErrForeign, "12 monkeys": ErrForeign,
		`{"format": 2, "kind": 7, "runs": {}}`:                 ErrNewer,
		`{"format": 1, "kind": "soak", "runs": []}`:            ErrNewer,
		`{"format": 1, "kind": "run", "runs": [7]}`:            ErrDamaged,
		`{"format": 1.0, "kind": "run", "runs": []}`:           ErrDamaged,
		`{"format": 1, "kind": "RUN", "runs": []}`:             ErrDamaged,
		`{"format": 1, "kind": "diff"}`:                        ErrForeign,
		`{"format": 1, "kind": {}, "runs": []}`:                ErrDamaged,
		strings.Replace(whole, "It went well", "264 \xb5s", 1): ErrDamaged,
		whole + whole: ErrDamaged,
		strings.Replace(whole, `"runs"`, `"runs",`, 1):  ErrDamaged,
		strings.Replace(whole, `"HISTF`, `"HISTFxx`, 1): ErrDamaged,
	}
	for cut := 0; cut < len(whole); cut += 1 + cut/20 {
		cases[whole[:cut]] = ErrTruncated
	}
	for text, want := range cases {
		if _, err := Read(strings.NewReader(text)); !errors.Is(err, want) {
			t.Errorf("%.40q: got %v, want %v", text, err, want)
		}
	}
}

// oddDocuments are well-formed, but make no sense.
var oddDocuments = []string{
	`{"format":1,"kind":"run","runs":null}`,
	`{"format":1,"kind":"run","plan":[1],"shard":{"index":-1,"count":9000000000000},"thresholds":[{"run":7}],
		"runs":[{"intervals":9223372036854775807,"seconds":-1,"rtt_bound":0,"nodes":[{},{}],"series":[{"down":1},{"offset":1e308,"seconds":1e308}]},{}]}`,
	`{"format":1,"kind":"sweep","runs":[{}],"sweep":{"recommended":5,"model":{},"predictions":[{"recommended":-1},{"recommended":1}],
		"points":[{"runs":[-1,9],"throughput":-5},{"throughput":1e308,"depth":-3,"runs":[0,0]}]}}`,
	`{"format":1,"kind":"compare","runs":[],"compare":{"entries":[{"rank":1,"runs":[3],"p99_us":-1},{"unavailable":"x"}]}}`,
	`{"format":1,"kind":"capacity","runs":[],"capacity":{"rate":1,"searches":[{"rate":0,"ceiling":0,"trials":[{"run":4,"met":true}]},{}]}}`,
}

func FuzzWhatIsReadCanBeRendered(f *testing.F) {
	for _, document := range oddDocuments {
		read(f, []byte(document))
		f.Add([]byte(document))
	}
	f.Add([]byte(compactJSON([]byte(render(f, "json", resultOf(runOf(2, 3, time.Millisecond)))))))
	f.Fuzz(func(t *testing.T, document []byte) {
		r, err := Read(bytes.NewReader(document))
		if err != nil {
			return
		}
		checkTerminal(t, render(t, "text", r))
		for _, format := range Formats() {
			render(t, format, r)
		}
		if err := Diff(r, r, new(0.1)).Write(io.Discard, "text"); err != nil {
			t.Error(err)
		}
		other := *r
		other.Machine.Host += "2"
		if merged, err := Merge([]*Result{r, &other}, true); err == nil {
			render(t, "json", merged)
		}
	})
}

func TestTheManualNamesEveryField(t *testing.T) {
	manual, err := os.ReadFile("../docs/results.md")
	if err != nil {
		t.Fatal(err)
	}
	var check func(reflect.Type)
	check = func(of reflect.Type) {
		switch kind := of.Kind(); {
		case kind == reflect.Pointer || kind == reflect.Slice:
			check(of.Elem())
		case kind == reflect.Struct && !of.Implements(reflect.TypeFor[json.Marshaler]()):
			for field := range of.Fields() {
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				if name != "" && !bytes.Contains(manual, []byte("`"+name+"`")) {
					t.Errorf("docs/results.md lacks %s of %s", name, of.Name())
				}
				check(field.Type)
			}
		}
	}
	check(reflect.TypeFor[Result]())
	check(reflect.TypeFor[Difference]())
}
