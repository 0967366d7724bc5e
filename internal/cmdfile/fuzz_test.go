package cmdfile

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/textfile"
)

// fuzzFormat checks that the commands do not depend on how the input arrives, and that they read the
// same when written out as rejects are.
func fuzzFormat(f *testing.F, options Options, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		whole := read(bytes.NewReader(data), textfile.Binary, options)
		if fault, ok := errors.AsType[*Error](whole.err); ok && fault.Place == (Place{}) {
			t.Fatalf("a fault without a place: %v", fault)
		}
		// A table's form is judged by as much of its start as has arrived.
		if whole.format != CSV && whole.format != TSV && options.Format != "" && whole.format != "" {
			slow := read(iotest.OneByteReader(bytes.NewReader(data)), textfile.Binary, options)
			if slow.String() != whole.String() || !slices.Equal(slow.places, whole.places) || (slow.err == nil) != (whole.err == nil) {
				t.Fatalf("at once: %q, %v; a byte at a time: %q, %v", whole, whole.err, slow, slow.err)
			}
		}
		if whole.format == RESP { // whose names may be any bytes
			return
		}
		again := Options{Format: Lines}
		if whole.format == Memcached {
			again = Options{Format: Memcached, Server: options.Server}
		}
		if got := read(strings.NewReader(strings.Join(whole.commands, "\n")), textfile.Binary, again); got.String() != whole.String() {
			t.Fatalf("%q reads back as %q, %v", whole, got, got.err)
		}
	})
}

func FuzzRESP(f *testing.F) {
	fuzzFormat(f, Options{Format: RESP}, "*2\r\n$3\r\nGET\r\n$10\r\n0123\r\n6789\r\n\r\n#x\r\n*1\r\n$0\r\n\r\n", "*1\r\n$100\r\na")
}

func FuzzLines(f *testing.F) {
	fuzzFormat(f, Options{Format: Lines}, "SET a \"\\x00\\n\" 'b\\''\r\n# note\rPING", `"#" a`, `"//" a`)
}

func FuzzTable(f *testing.F) {
	fuzzFormat(f, Options{Format: CSV}, "Title\nkey;value;ttl\na;\"b\"\"\r\n\";5\n", "sep=,\na,b\n", "key\tvalue\na\tb", "key, value\na, b")
}

func FuzzJSONLines(f *testing.F) {
	fuzzFormat(f, Options{Format: JSONLines}, `{"key":"a\u0000","value":[1,"b"],"ttl":5}`+"\n"+`{"key":1,"value":"\ufffd"}`)
}

func FuzzText(f *testing.F) {
	fuzzFormat(f, Options{Format: Memcached}, "set a 0 0 2 noreply\r\n\r\n\r\nms a 1 q\nx\nget a b\n",
		"bop insert t 1 0x01 1 create 0 0 0 error pipe\nx\nbop delete t 0..9 0 & 0x01 NE 0x01,0x00 1 drop\nmop delete m 1 1\nf\n")
}

func FuzzDetection(f *testing.F) {
	fuzzFormat(f, Options{Server: drivers.Redis}, "a,b\n", "SET a b\n", "{\"key\":1}", "*1\r\n", "# a\n\nkey|value")
}

func FuzzQuoting(f *testing.F) {
	f.Add([]byte("a b"), []byte("\x00\"'\\\xff"))
	f.Fuzz(func(t *testing.T, a, b []byte) {
		line := AppendLine(nil, [][]byte{a, b})
		if got, err := Split(string(line)); err != nil || !slices.Equal(got, []string{string(a), string(b)}) {
			t.Fatalf("%s reads as %q, %v", line, got, err)
		}
	})
}

// FuzzPairs holds the readers of pairs against the standard library's writers.
func FuzzPairs(f *testing.F) {
	f.Add("a,b", " \"x\"\r\n;\t")
	f.Fuzz(func(t *testing.T, key, value string) {
		blankOrHeader := strings.TrimSpace(key) == "" || strings.TrimSpace(key) == "key"
		if blankOrHeader || strings.HasPrefix(key, "\ufeff") || !utf8.ValidString(key) || !utf8.ValidString(value) {
			t.Skip()
		}
		var table, lines bytes.Buffer
		err := errors.Join(csv.NewWriter(&table).WriteAll([][]string{{"key", "value"}, {key, value}}),
			json.NewEncoder(&lines).Encode(map[string]string{"key": key, "value": value}))
		if err != nil {
			t.Fatal(err)
		}
		want := string(AppendLine(nil, [][]byte{wordSET, []byte(key), []byte(value)}))
		for _, file := range []string{table.String(), lines.String()} {
			if got := readText(file, toRedis); got.err != nil || got.String() != want {
				t.Fatalf("%q reads as %q, %v", file, got, got.err)
			}
		}
	})
}
