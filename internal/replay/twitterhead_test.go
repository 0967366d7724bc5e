package replay

import (
	"strings"
	"testing"

	"github.com/pipegauge/pipegauge/internal/plan"
)

func TestTwitterHeaderIsFollowed(t *testing.T) {
	for text, note := range map[string]string{
		",timestamp,key,key_size,value_size,client,operation,ttl\n0,5,k,1,20,7,set,60\n1,5,k,1,20,7,get,0\n":                     "Column 1 of the trace has no name",
		"\ttimestamp\tkey\tkey_size\tvalue_size\tclient\toperation\tttl\n0\t5\tk\t1\t20\t7\tset\t60\n1\t5\tk\t1\t20\t7\tget\t\n": "Column 1",
		"Op;TTL;Key;note;Value Size;Time\nset;60;\"k\";\"a;b\";20;5\nOp;TTL;Key;note;Value Size;Time\nget;0;k;;20;5\n":           `column "note" is not used`,
		"timestamp,key,value_size,key_size,client,operation,ttl\n5,k,20,1,7,set,60\n5,k,20,1,7,get,0\n":                          "",
		"op,ttl,size,key,time,\nset,6E+01,20,k,5E+00,0\nget,0,20,k,5,1\n":                                                        "last column",
		"t,k,ks,vs,c,o,l\n5,k,1,20,7,set,60\n5,k,1,20,7,get,0\n":                                                                 "",
	} {
		r := open(t, text, plan.Trace{})
		fitTo(r, false)
		expect(t, r.Source(0, 1, false), "set k 20 60", "get k 0 0")
		if notes := strings.Join(r.Notes(), " "); !strings.Contains(notes, note) {
			t.Errorf("%q: the notes are %q", text, notes)
		}
	}
	for text, want := range map[string]string{
		"0,5,keyone,6,20,7,set,60\n":                        "line 1: the line has a column more",
		",0,1,2,3,4,5,6\n0,5,keyone,6,20,7,set,60\n":        "does not name the timestamp",
		"time,key,op\n5,k,get\n":                            "does not name the value size",
		"op,time,key,size\nget,5,k,1\nget,5\n":              "line 3",
		"REDIS0011\xfa\tredis-ver\x057.2.4\xff*1\r\n$4\r\n": "RDB",
	} {
		if _, err := tryOpen(t, text, plan.Trace{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}
