package cmdfile

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pipegauge/pipegauge/drivers"
)

func TestRecordsAreReadAsMeant(t *testing.T) {
	const people = "id,name,city\n7,Ann,\n8,\"Bo, Jr\",Oslo\n"
	byID := Columns{Key: "id"}
	for _, test := range []struct {
		text       string
		options    Options
		want, note string
	}{
		// JSON Lines know the names of tables.
		{`{"key":"a","value":"1","expire":60}`, toRedis, "SET a 1 EX 60", `"expire" is taken as the TTL`},
		{`{ "ID" : 5 , "Data" : [1, {"a":"}\""}] , "ttl_seconds" : 9 }`, toRedis, `SET 5 "[1, {\"a\":\"}\\\"\"}]" EX 9`, ""},
		{`{"db":1,"key":"h","ttl":-1,"type":"hash","value":{}}`, toRedis, "SET h {}", `"db" is not loaded; the field "type" is not loaded`},
		{"{\"key\":\"a\",\"value\":\"\"}\n{\"value\":2,\"k\\u0065y\":\"b\",\"late\":1}", toRedis, `SET a ""|SET b 2`, `"late" is not loaded`},
		{",key,value\n0,a,b\n", toRedis, "SET a b", "column 1 has no name"},
		{"key,value,ttl\na,b,3.6E+03\n", toRedis, "SET a b EX 3600", ""},
		{"a, 1\nb, 2\n", toRedis, `SET a " 1"|SET b " 2"`, "is stored with the value"},

		// Dates.
		{"key,value,exptime\na,b,9000000000\n", toRedis, "SET a b EXAT 9000000000", "line 2: the expiry 9000000000 is taken as a date, 2255"},
		{"key,value,exptime\na,b,2147483000\n", toMemcached, "set a 0 2147483000 1\r\nb\r\n", "a date"},
		{"key,value,exptime\na,b,9000000000\n", toMemcached, "set a 0 2147483647 1\r\nb\r\n", "after 2038"},
		{"key,value,expiry\na,b,1500000000\n", toRedis, "SET a b EXAT 1500000000", "has passed"},
		{`{"key":"a","value":"b","ttl":9000000000123}`, toRedis, "SET a b EXAT 9000000000", "a date"},
		{"key,value,expire\na,b,2255-03-14T16:00:00Z\n", toRedis, "SET a b EXAT 9000000000", "a date"},
		{"key,value,ttl\na,b,1000000000\n", toRedis, "SET a b EX 1000000000", "taken as 31 years"},
		{"key,value,exptime\na,b,31536000\n", toRedis, "SET a b EX 31536000", ""},
		{"key,value,expiry\na,b,9000000000.25\n", toRedis, "SET a b EXAT 9000000000", "a date"},
		{"key,value,ttl_ms\na,b,600000\nc,d,1\n", Options{Columns: Columns{TTL: "3"}}, "SET a b EX 600|SET c d EX 1", "milliseconds"},
		{`{"key":"a","value":"b","pttl":2592000000}`, Options{Columns: Columns{TTL: "pttl"}}, "SET a b EX 2592000", "milliseconds"},
		{"key,value,untilMs\na,b,9000000000123\n", Options{Columns: Columns{TTL: "3"}}, "SET a b EXAT 9000000000", "a date"},
		{"key,value,terms\na,b,60\n", Options{Columns: Columns{TTL: "3"}}, "SET a b EX 60", ""},
		{"key,value,expiry\na,b,12/30\n", Options{Columns: Columns{TTL: NoColumn}}, "SET a b", `"expiry" is not loaded`},

		// Quotes.
		{"key,value\r\nk,\"a\r\nb\nc\rd\"\r\n", toRedis, `SET k "a\r\nb\nc\rd"`, ""},
		{"key\tvalue\na\t\"x\nb\ty\"\n", toRedis, `SET a "x\nb\ty"`, "line 2: a field in quotes spans lines, up to line 3"},
		{"key\tvalue\na\t\"x\"\n", toRedis, "SET a x", "--no-quotes"},
		{"key\tvalue\na\t\"x\nb\ty\"\n", Options{NoQuotes: true}, `SET a "\"x"|SET b "y\""`, ""},
		{"a,\"" + strings.Repeat("x", 20) + "\"\n", Options{MaxQuoted: 10}, "SET a " + strings.Repeat("x", 20), ""},

		// What has one likely reading, or a flag that settles it.
		{"a,x|y\nb,z|w\n", toRedis, "SET a x|y|SET b z|w", ""},
		{"a,b\tc\n", Options{Name: "x.tsv"}, "SET a,b c", ""},
		{"u:1|Smith, J\n", Options{Delimiter: '|'}, `SET u:1 "Smith, J"`, ""},
		{"my key,\nb,2\n", Options{Header: new(false)}, `SET "my key" ""|SET b 2`, ""},
		{"name,Alice\nage,30\n", toRedis, "SET name Alice|SET age 30", ""},
		{"foo,bar\nbaz,qux\n", toRedis, "SET foo bar|SET baz qux", ""},
		{"one_key,one_value\ntwo_key,two_value\n", toRedis, "SET one_key one_value|SET two_key two_value", ""},
		{"email,key\na@x,k\n", Options{Header: new(true)}, "SET k a@x", ""},
		{"key,value\na,1\nkey,value\n", toRedis, "SET a 1", "line 3 repeats the header"},
		{"REDIS0011,x\n", toRedis, "SET REDIS0011 x", ""},

		// Chosen columns.
		{people, Options{Columns: byID, KeyPrefix: "u:"}, `HSET u:7 name Ann city ""|HSET u:8 name "Bo, Jr" city Oslo`, ""},
		{people, Options{Columns: Columns{Key: "1", Value: "City"}}, `SET 7 ""|SET 8 Oslo`, `"name" is not loaded`},
		{"Staff list\nage;id;ttl\n3;a;60\n4;b;\n", Options{Columns: byID}, "HSET a age 3|EXPIRE a 60|HSET b age 4", "is taken as the TTL"},
		{`{"id":1,"a":"x","b":null,"until":9000000000}`, Options{Columns: Columns{Key: "id", TTL: "until"}}, "HSET 1 a x|EXPIREAT 1 9000000000", ""},
		{"a,1,60\n", Options{Columns: Columns{TTL: "3"}}, "SET a 1 EX 60", ""},
		{"id,a,b,ttl\nk,x,,60\n", Options{Server: drivers.Arcus, Columns: byID},
			"mop upsert k a 1 create 0 60 0\r\nx\r\n|mop upsert k b 0 create 0 60 0\r\n\r\n", ""},
	} {
		got := readText(test.text, test.options)
		if got.err != nil || got.String() != test.want || !strings.Contains(got.notes, test.note) {
			t.Errorf("%q: %q, notes %q, %v", test.text, got, got.notes, got.err)
		}
	}
	soon := time.Now().Unix() + 3600
	if got := readText(fmt.Sprintf("key,value,ttl\na,b,%d\n", soon), toRedis); got.String() != fmt.Sprint("SET a b EXAT ", soon) {
		t.Errorf("a time to come under the name ttl: %q, %v", got, got.err)
	}
}

func TestRefusalsNameWhatSettlesThem(t *testing.T) {
	byID := Columns{Key: "id"}
	for _, test := range []struct {
		text    string
		options Options
		want    string
	}{
		{"u:1|Smith, John\nu:2|Doe, Jane\n", Options{Name: "x.csv"}, "--delimiter"},
		{"a,x|y,z\n", toRedis, "--delimiter"},
		{"a,x\ty\n", Options{Name: "x.csv"}, "--delimiter"},
		{"my key,\nb,2\n", Options{Name: "x.csv"}, "--header=false loads it"},
		{"user_id,email\n1,a@x\n", toRedis, "--header"},
		{"Land;Hauptstadt\nde:1;Berlin\nfr:2;Paris\n", toRedis, "--header"},
		{"animal,legs\ncat,4\nhen,2\n", toRedis, "--header"},
		{"productName,unitPrice\nnut,cheap\n", toRedis, "--header"},
		{"id,name,city,age\n1,Ann,Oslo,30\n", toRedis, "--key-column"},
		{"mail,age,key\na,1,k\n", Options{Header: new(true)}, "--value-column"},
		{"sku,name\n1,a\n", Options{Columns: byID}, `no such name or number among "sku,name"`},
		{"id,a,a\n1,2,3\n", Options{Columns: byID}, "comes twice"},
		{"id,a\n1,2\n", Options{Server: drivers.Memcached, Columns: byID}, "--value-column"},
		{"id,first name\n1,2\n", Options{Server: drivers.Arcus, Columns: byID}, "cannot name a field"},
		{"SET a 1\n", Options{Columns: byID}, "holds commands"},
		{"key,value\na,\"x\n" + strings.Repeat("b,1\n", 9), Options{MaxQuoted: 20}, "line 2: a quote is not closed within the limit of 20 bytes"},
		{"a,1" + strings.Repeat(",", maxFields), toRedis, "line 1: the row has more than the limit of 65536 fields"},
		{"{" + strings.Repeat(`"a":1,`, maxFields) + `"b":1}`, toRedis, "limit of 65536 fields"},
		{"REDIS0011\xfa\tredis-ver", toRedis, "aof-use-rdb-preamble no"},
		{"file appendonly.aof.1.base.rdb seq 1 type b\n", toRedis, "manifest"},
	} {
		if got := readText(test.text, test.options); got.err == nil || !strings.Contains(got.err.Error(), test.want) || len(got.commands) > 0 {
			t.Errorf("%.60q: %q, %v, want %q", test.text, got, got.err, test.want)
		}
	}
}
