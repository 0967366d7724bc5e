package arcus

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/internal/family"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
	"github.com/pipegauge/pipegauge/workload"
)

func (a client) List(ctx context.Context, c *family.Conn, prefix string, visit func([]string) error) error {
	if a.Found.Protocol != drivers.Text {
		return family.ErrCannotList
	}
	return a.Scan(ctx, c, visit, func(cursor string) ([]string, string, error) { return scanPage(c, cursor, family.ListBatch, prefix) })
}

// scanPage reads the keys at a cursor that begin with prefix. Next is empty if the server refuses.
func scanPage(c *family.Conn, cursor string, count int, prefix string) (keys []string, next string, err error) {
	c.Send(fmt.Sprintf("scan key %s count %d\r\n", cursor, count))
	line, err := c.In.Line()
	head := strings.Fields(string(line))
	if len(head) != 3 || head[0] != "KEYS" {
		return nil, "", err
	}
	for {
		if line, err = c.In.Line(); err != nil || string(line) == "END" {
			return keys, head[2], err
		}
		if key, _, _ := strings.Cut(string(line), " "); strings.HasPrefix(key, prefix) {
			keys = append(keys, key)
		}
	}
}

// elementReads are the commands for a few elements, by the type that getattr names. A map can only be read whole.
var elementReads = map[string]struct {
	command string
	reply   workload.TextReply
}{
	"list":   {"lop get %s 0.." + strconv.Itoa(family.PeekElements-1), workload.TextElements},
	"set":    {"sop get %s " + strconv.Itoa(family.PeekElements), workload.TextElements},
	"map":    {"mop get %s 0 0", workload.TextNamedElements},
	"b+tree": {"bop get %s 0..18446744073709551615 " + strconv.Itoa(family.PeekElements), workload.TextNamedElements},
}

func (a client) Peeker() family.Peeker { return a.NewPeeker(a.peek, a.expiring, drivers.Text) }

func (a client) peek(c *family.Conn, keys []string) ([]family.Item, error) {
	items, err := a.Get(c, keys)
	if err != nil || len(items) == len(keys) {
		return items, err
	}
	// To a get, a collection is a miss.
	found := map[string]bool{}
	for _, item := range items {
		found[item.Key] = true
	}
	collections, err := a.peekCollections(c, slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return found[key] }))
	return append(items, collections...), err
}

// attributes asks about at least one key. A missing key has none.
func (a client) attributes(c *family.Conn, keys []string) ([]family.Stats, error) {
	all := make([]family.Stats, len(keys))
	return all, c.Pipeline("getattr "+strings.Join(keys, "\r\ngetattr ")+"\r\n", len(keys), a.Timeout, func(i int) error {
		all[i] = family.Stats{}
		_, err := mctext.Read(c.In, workload.TextItems, func(attribute mctext.Item) { all[i][attribute.Key] = attribute.Data })
		return err
	})
}

func (a client) peekCollections(c *family.Conn, keys []string) ([]family.Item, error) {
	attributes, err := a.attributes(c, keys)
	if err != nil {
		return nil, err
	}
	var items []family.Item
	var held []family.Stats
	var requests strings.Builder
	for i, of := range attributes {
		if read, ok := elementReads[of["type"]]; ok {
			fmt.Fprintf(&requests, read.command+"\r\n", keys[i])
			empty := of.Count("count") == 0 && of["expiretime"] == "0"
			items, held = append(items, family.Item{Key: keys[i], Collection: true, Empty: empty, Flagged: of["flags"] != "0"}), append(held, of)
		}
	}
	return items, c.Pipeline(requests.String(), len(items), a.Timeout, func(i int) error {
		var count, bytes int64
		_, err := mctext.Read(c.In, elementReads[held[i]["type"]].reply, func(element mctext.Item) {
			if count < family.PeekElements {
				items[i].Samples = append(items[i].Samples, element.Data)
			}
			count, bytes, c.In.Budget = count+1, bytes+int64(element.Size), family.MaxReply
		})
		items[i].Bytes = held[i].Count("count") * bytes / max(1, count)
		return err
	})
}

func (a client) expiring(c *family.Conn, keys []string) (expiring []string, err error) {
	attributes, err := a.attributes(c, keys)
	for i, of := range attributes {
		if len(of) > 0 && of["expiretime"] != "0" {
			expiring = append(expiring, keys[i])
		}
	}
	return expiring, err
}
