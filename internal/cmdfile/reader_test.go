package cmdfile

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/proto/resp"
)

var (
	toRedis     = Options{Server: drivers.Redis}
	toMemcached = Options{Server: drivers.Memcached}
	toArcus     = Options{Server: drivers.Arcus}
)

// contents is all that a file gives.
type contents struct {
	format   Format
	commands []string // Redis commands as lines, and text commands as on the wire
	places   []Place
	notes    string
	err      error
}

func (c contents) String() string { return strings.Join(c.commands, "|") }

func read(input io.Reader, encoding string, options Options) (c contents) {
	in, closer, err := Open(input, encoding)
	if err != nil {
		return contents{err: err}
	}
	defer closer.Close()
	r, err := NewReader(in, options)
	if err != nil {
		return contents{err: err}
	}
	c.format = r.Format()
	for {
		command, err := r.Next()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				c.err = err
			}
			c.notes = strings.Join(r.Notes(), "; ")
			return c
		}
		text := command.Wire
		if args, n, _ := resp.ParseCommand(nil, text); n == len(text) {
			text = AppendLine(nil, args)
		}
		c.commands, c.places = append(c.commands, string(text)), append(c.places, command.Place)
	}
}

func readText(text string, options Options) contents {
	return read(strings.NewReader(text), "", options)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const want = `SET a 1|SET "\xed\x82\xa4" "{\"n\": \"\xe5\x80\xbc\", \"m\": 2}"|SET c "x\ny" EX 60`
	samples := []struct {
		format  Format
		options Options
		text    string
		want    string
	}{
		{Lines, toRedis, "SET a 1\nSET 키 '{\"n\": \"值\", \"m\": 2}'\nSET c \"x\\ny\" EX 60\n", want},
		{CSV, toRedis, "key,value,ttl\na,1,\n키,\"{\"\"n\"\": \"\"值\"\", \"\"m\"\": 2}\",0\nc,\"x\ny\",60\n", want},
		{CSV, toRedis, "Cache export;;\n;;\nTTL;Key;VALUE\n;a;1\n-1;키;\"{\"\"n\"\": \"\"值\"\", \"\"m\"\": 2}\"\n60.0;c;\"x\ny\"\n", want},
		{TSV, toRedis, "key\tvalue\tttl\na\t1\n키\t{\"n\": \"值\", \"m\": 2}\nc\t\"x\ny\"\t60\n", want},
		{JSONLines, toRedis, `// export
{"key": "a", "value": 1, "ttl": null}
{"Key": "\ud0a4", "VALUE": {"n": "值", "m": 2}}
{"key": "c", "value": "x\ny", "ttl": "60"}
`, want},
		{Memcached, toMemcached, "SET a 0 0 3 NOREPLY\n值\ndelete a\n", "set a 0 0 3\r\n值\r\n|delete a\r\n"},
	}
	utf16 := func(text string) string {
		text, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		return text
	}
	ways := map[string]func(string) string{
		"as it is":        func(text string) string { return text },
		"CRLF":            func(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") },
		"CR":              func(text string) string { return strings.ReplaceAll(text, "\n", "\r") },
		"no last newline": func(text string) string { return strings.TrimSuffix(text, "\n") },
		"blank lines":     func(text string) string { return "\n \n" + text + "\n\n\x1a" },
		"byte-order mark": func(text string) string { return "\ufeff" + text },
		"UTF-16":          func(text string) string { return utf16(strings.ReplaceAll(text, "\n", "\r\n")) },
	}
	for _, sample := range samples {
		for way, save := range ways {
			got := read(iotest.OneByteReader(strings.NewReader(save(sample.text))), "", sample.options)
			want := sample.want
			if ending := map[string]string{"CRLF": `\r\n`, "UTF-16": `\r\n`, "CR": `\r`}[way]; ending != "" && (sample.format == CSV || sample.format == TSV) {
				want = strings.Replace(want, `x\ny`, "x"+ending+"y", 1) // the quoted line break is data
			}
			if got.err != nil || got.format != sample.format || got.String() != want {
				t.Errorf("%s, %s: read as %s: %q, %v", sample.format, way, got.format, got, got.err)
			}
		}
	}
}

func TestTables(t *testing.T) {
	for _, test := range []struct {
		text       string
		options    Options
		want, note string
	}{
		{"a,1\nb,\n", Options{}, `SET a 1|SET b ""`, "found no header"},
		{"a;1,5\nb;2\n", Options{}, "SET a 1,5|SET b 2", "divided at ';'"},
		{"set,1\nget,2\n", Options{Name: "x.CSV.gz"}, "SET set 1|SET get 2", ""},
		{"Export\na,1\n", Options{}, "SET a 1", `line 1, "Export", is taken as a title`},
		{"Daily export,\n,\na,1\nb,2\n", Options{}, "SET a 1|SET b 2", "is taken as a title"},
		{"key, value\na, 1\nb,  2\nkey, value\n", Options{}, `SET a 1|SET b " 2"`, "is taken as the header"},
		{"key,value\na, 1 \n", Options{}, `SET a " 1 "`, ""},
		{"id,note,키,값\n1,n,a,b\n", Options{}, "SET a b", `the column "note" is not loaded`},
		{"sep=|\na|1,2\n", Options{Name: "x.csv"}, "SET a 1,2", ""},
		{"a:1,2\n", Options{Delimiter: ':'}, "SET a 1,2", ""},
		{"user,mail\na,b\n", Options{Header: new(true)}, "SET a b", ""},
		{"key,value\n", Options{Header: new(false)}, "SET key value", ""},
		{"key,value\na,\"x\r\ny\"\n", Options{}, `SET a "x\r\ny"`, ""},
		{"key,value,ttl\na,b c,60\n", toArcus, "set a 0 60 3\r\nb c\r\n", ""},
		{"HSTRLEN a,b\n", Options{}, "HSTRLEN a,b", ""},
		{"SET a 1\n", Options{Name: "rejects.csv"}, "SET a 1", ""},
		{"", Options{Name: "x.csv", Header: new(true)}, "", ""},
	} {
		got := readText(test.text, test.options)
		if got.err != nil || got.String() != test.want || !strings.Contains(got.notes, test.note) {
			t.Errorf("%q: %q, notes %q, %v", test.text, got, got.notes, got.err)
		}
	}
}

func TestRESPIsBinary(t *testing.T) {
	var value []byte
	for b := range 256 {
		value = append(value, byte(b), '\r', '\n')
	}
	args := [][]byte{[]byte("SET"), {}, value}
	one := string(resp.AppendCommand(nil, args...))
	got := read(iotest.OneByteReader(strings.NewReader(one+"\r\n#TS:1\r\n"+one)), "euc-kr", toRedis)
	line := string(AppendLine(nil, args))
	places := []Place{{Number: 1}, {Number: 2, Offset: int64(len(one) + 9)}}
	if got.err != nil || got.String() != line+"|"+line || !slices.Equal(got.places, places) {
		t.Errorf("%q at %v, %v", got, got.places, got.err)
	}
	for cut := 2; cut < len(one); cut += 7 {
		if got := readText(one+one[:cut], toRedis); len(got.commands) != 1 || !errors.Is(got.err, errTruncated) {
			t.Fatalf("cut at %d: %d commands, %v", cut, len(got.commands), got.err)
		}
	}
}

func TestTextCommands(t *testing.T) {
	for text, want := range map[string]string{
		"lop insert l -1 1 CREATE 0 0 9 head_trim unreadable pipe\nx": "lop insert l -1 1 create 0 0 9 head_trim unreadable\r\nx\r\n",
		"BOP Insert t 0x01 0xFF 2 getrim\n\n\n\n":                     "bop insert t 0x01 0xFF 2\r\n\n\n\r\n",
		"bop delete t 0..9 1 & 0x0F EQ 0x01,0x02 5 drop":              "bop delete t 0..9 1 & 0x0F EQ 0x01,0x02 5 drop\r\n",
		"bop update t 1 0 | 0x01 -1":                                  "bop update t 1 0 | 0x01 -1\r\n",
		"bop incr t 1 1 0 0x01":                                       "bop incr t 1 1 0 0x01\r\n",
		"mop delete m 3 2 drop\na b":                                  "mop delete m 3 2 drop\r\na b\r\n",
		"delete k noreply noreply":                                    "delete k\r\n",
		"delete noreply":                                              "delete noreply\r\n",
		"get a pipe":                                                  "get a pipe\r\n",
	} {
		if got := readText(text, toArcus); got.err != nil || got.String() != want {
			t.Errorf("%q: %q, %v", text, got, got.err)
		}
	}
	if got := readText("ms q 1 q T5 qq\nx\n", toMemcached); got.String() != "ms q 1 T5\r\nx\r\n" {
		t.Errorf("quiet flags: %q, %v", got, got.err)
	}
}

func TestFaultsNameCauseAndPlace(t *testing.T) {
	const ping = "*1\r\n$4\r\nPING\r\n"
	for _, test := range []struct {
		text    string
		options Options
		want    string
	}{
		{ping + "*1\r\n$3\r\nPING\r\n", toRedis, "command 2 at byte 14: argument 1 does not end after the 3 bytes"},
		{ping + "PING\r\n", toRedis, `command 2 at byte 14: expected '*' and found "PING"`},
		{"*1\n$4\nPING\n", toRedis, "line ends seem to have been converted"},
		{"*1\r\n$-1\r\n", toRedis, `"$-1" is not a length`},
		{"*1\r\n$99999999999\r\n", toRedis, "more than Redis takes"},
		{"*0\r\n", toRedis, "no arguments"},
		{"PING\n\nSET a \"b\n", toRedis, "line 3: a quote is not closed"},
		{`SET a {"b":1}`, toRedis, "line 1: a closing quote must be followed by a space"},
		{"PING\nSET\u00a0a 1\n", toRedis, "no-break or full-width space"},
		{"PING\nSET a caf\xe9\n", toRedis, "line 2: the text is not UTF-8"},
		{"a,1\nb,2,3\n", toRedis, "line 2: the row has 3 fields where 2 are expected"},
		{"a,1\nb\nc,2\n", toRedis, `line 2: the row "b" has no value`},
		{"a,1\nb,\"x\ny\n", toRedis, "line 2: a quote is not closed"},
		{"a;1,5\nb;2,5\n", toRedis, "choose with --delimiter"},
		{"key,payload\na,1\n", toRedis, "could be a header or data"},
		{"key,value,ttl\na,1,1.000\n", toRedis, `line 2: the TTL "1.000"`},
		{"key,value\n,1\n", toRedis, "line 2: the key is empty"},
		{"key,value\na b,1\n", toMemcached, "holds a space"},
		{"key,value\n" + strings.Repeat("k", 251) + ",1\n", toMemcached, "has 251 bytes"},
		{`[{"key":"a","value":1}]`, toRedis, "JSON array"},
		{`{"key":"a"}`, toRedis, `"value" is missing`},
		{`{"key":"a","value":"\ud800"}`, toRedis, "surrogate"},
		{ping, toMemcached, "holds Redis commands"},
		{"set a 0 0 1\nx\n", toRedis, "the target is Redis"},
		{"set a 0 0 2\n\n\n\nset b 0 0 1\n值\n", toMemcached, "line 5: the data does not end after the 1 bytes"},
		{"set a 0 0 5\nx", toMemcached, "ends in the middle"},
		{"sop insert s 1\nx\n", toMemcached, "is a command of arcus"},
		{"lop delete l x", toArcus, "does not have the form"},
		{"lop insert l 0 1 create 0 0 0 smallest_trim\nx", toArcus, "does not have the form"},
		{"bop delete t 0..0x01", toArcus, "does not have the form"},
		{"bop delete t 0..5 0 LT 0x01,0x02", toArcus, "does not have the form"},
		{"bop delete t 0..5 30 EQ 0x0102", toArcus, "does not have the form"},
		{"bop incr t 1 0", toArcus, "does not have the form"},
		{"", Options{Format: "xml"}, "unknown input format"},
	} {
		if err := readText(test.text, test.options).err; err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q: %v, want %q", test.text, err, test.want)
		}
	}
}

func TestSplit(t *testing.T) {
	for line, want := range map[string][]string{
		"  a \t b ":             {"a", "b"},
		`"" ''`:                 {"", ""},
		`"\x41\xzz\n\"\\\q"`:    {"Axzz\n\"\\q"},
		`'it\'s \n "so"'`:       {`it's \n "so"`},
		`a"b c" d\n`:            {"ab c", `d\n`},
		`"\a\b\t\r\x00\xFF\x4"`: {"\a\b\t\r\x00\xffx4"},
	} {
		if got, err := Split(line); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: %q, %v", line, got, err)
		}
	}
}

func TestReadingDoesNotAllocate(t *testing.T) {
	for _, record := range []string{"*2\r\n$3\r\nDEL\r\n$1\r\na\r\n", "SET a \"b c\"\n", "a,\"b c\"\n", "set a 0 0 1\r\nx\r\n"} {
		in, _, err := Open(strings.NewReader(strings.Repeat(record, 200)), "")
		if err != nil {
			t.Fatal(err)
		}
		r, err := NewReader(in, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if n := testing.AllocsPerRun(100, func() { _, err = r.Next() }); n > 0 || err != nil {
			t.Errorf("%s: %v allocations a command, %v", r.Format(), n, err)
		}
	}
}
