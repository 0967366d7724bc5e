package target

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pipegauge/pipegauge/drivers"
)

const (
	keysPerGet = 100
	opGetKQ    = 0x0d
	opNoop     = 0x0a
)

// elementReads are ARCUS's commands for a few elements, by the type that getattr names. A map can only be read whole.
var elementReads = map[string]string{
	"list":   "lop get %s 0.." + strconv.Itoa(peekElements-1),
	"set":    "sop get %s " + strconv.Itoa(peekElements),
	"map":    "mop get %s 0 0",
	"b+tree": "bop get %s 0..18446744073709551615 " + strconv.Itoa(peekElements),
}

func (p *Peeker) peekMemcache(s *session, keys []string) ([]Item, error) {
	if p.protocol == drivers.Binary {
		return p.getBinary(s, keys)
	}
	items, err := p.getText(s, keys)
	if err != nil || p.d.target.Server != drivers.Arcus && !p.d.found.arcus || len(items) == len(keys) {
		return items, err
	}
	// To a get, a collection is a miss.
	found := map[string]bool{}
	for _, item := range items {
		found[item.Key] = true
	}
	collections, err := p.peekCollections(s, slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return found[key] }))
	return append(items, collections...), err
}

func (p *Peeker) getText(s *session, keys []string) (items []Item, err error) {
	var requests []string
	for some := range slices.Chunk(keys, keysPerGet) {
		requests = append(requests, "get "+strings.Join(some, " ")+"\r\n")
	}
	err = p.pipeline(s, strings.Join(requests, ""), len(requests), func(int) error {
		for {
			s.budget = maxReply
			line, err := s.line()
			if err != nil || line == "END" {
				return err
			}
			fields := strings.Fields(line)
			if len(fields) < 4 || fields[0] != "VALUE" {
				return serverSaid(line)
			}
			size, _ := strconv.Atoi(fields[3])
			head, err := s.head(size, len("\r\n"))
			if err != nil {
				return err
			}
			items = append(items, Item{Key: fields[1], Samples: []string{head}, Bytes: int64(size), Flagged: fields[2] != "0"})
		}
	})
	return items, err
}

func (p *Peeker) getBinary(s *session, keys []string) (items []Item, err error) {
	var requests strings.Builder
	for _, key := range keys {
		requests.WriteString(binaryRequest(opGetKQ, key, ""))
	}
	err = p.pipeline(s, requests.String()+binaryRequest(opNoop, "", ""), 1, func(int) error {
		for {
			var header [headerSize]byte
			if _, err := io.ReadFull(s.in, header[:]); err != nil || header[1] == opNoop {
				return err
			}
			extras, keyLength := int(header[4]), int(binary.BigEndian.Uint16(header[2:]))
			size := int(binary.BigEndian.Uint32(header[8:])) - extras - keyLength
			s.budget = maxReply
			front, err := s.take(int64(extras + keyLength))
			if err != nil || header[0] != responseMagic {
				return errMalformed
			}
			head, err := s.head(size, 0)
			if err != nil {
				return err
			}
			if binary.BigEndian.Uint16(header[6:]) != 0 {
				return serverSaid(head)
			}
			flagged := strings.Trim(front[:extras], "\x00") != ""
			items = append(items, Item{Key: front[extras:], Samples: []string{head}, Bytes: int64(size), Flagged: flagged})
		}
	})
	return items, err
}

// attributes asks ARCUS about keys. Those of a missing key are nil.
func (p *Peeker) attributes(s *session, keys []string) ([]map[string]string, error) {
	all := make([]map[string]string, len(keys))
	var requests strings.Builder
	for _, key := range keys {
		requests.WriteString("getattr " + key + "\r\n")
	}
	return all, p.pipeline(s, requests.String(), len(keys), func(i int) error {
		for {
			line, err := s.line()
			attribute, more := strings.CutPrefix(line, "ATTR ")
			if !more {
				return err
			}
			if all[i] == nil {
				all[i] = map[string]string{}
			}
			name, figure, _ := strings.Cut(attribute, "=")
			all[i][name] = figure
		}
	})
}

func (p *Peeker) peekCollections(s *session, keys []string) ([]Item, error) {
	attributes, err := p.attributes(s, keys)
	if err != nil {
		return nil, err
	}
	var items []Item
	var kinds []string
	var requests strings.Builder
	for i, of := range attributes {
		count, _ := strconv.ParseInt(of["count"], 10, 64)
		read := elementReads[of["type"]]
		if read == "" {
			continue
		}
		item := Item{Key: keys[i], Collection: true, Bytes: count, Flagged: of["flags"] != "0"}
		item.Empty = count == 0 && of["expiretime"] == "0"
		fmt.Fprintf(&requests, read+"\r\n", keys[i])
		items, kinds = append(items, item), append(kinds, of["type"])
	}
	return items, p.pipeline(s, requests.String(), len(items), func(i int) error { return s.elements(&items[i], kinds[i]) })
}

// elements reads the reply to one of elementReads into an item whose Bytes is its count of elements.
func (s *session) elements(item *Item, kind string) error {
	line, err := s.line()
	fields := strings.Fields(line)
	if len(fields) != 3 || fields[0] != "VALUE" {
		return err // none could be read
	}
	count, _ := strconv.Atoi(fields[2])
	bytes := 0
	for i := range count {
		word, err := s.in.ReadString(' ')
		if kind == "map" || kind == "b+tree" { // that was the field or bkey
			word, err = s.in.ReadString(' ')
		}
		if strings.HasPrefix(word, "0x") { // an eflag
			word, err = s.in.ReadString(' ')
		}
		size, bad := strconv.Atoi(strings.TrimSpace(word))
		if err != nil || bad != nil {
			return errMalformed
		}
		head, err := s.head(size, len("\r\n"))
		if err != nil {
			return err
		}
		if bytes += size; i < peekElements {
			item.Samples = append(item.Samples, head)
		}
	}
	item.Bytes = item.Bytes * int64(bytes) / int64(max(1, count))
	_, err = s.line()
	return err
}

func (p *Peeker) expiringMemcache(s *session, keys []string) (expiring []string, err error) {
	if p.d.found.arcus {
		attributes, err := p.attributes(s, keys)
		for i, of := range attributes {
			if of != nil && of["expiretime"] != "0" {
				expiring = append(expiring, keys[i])
			}
		}
		return expiring, err
	}
	var requests strings.Builder
	for _, key := range keys {
		requests.WriteString("me " + key + "\r\n")
	}
	err = p.pipeline(s, requests.String(), len(keys), func(i int) error {
		line, err := s.line()
		if strings.HasPrefix(line, "ME ") && !strings.Contains(line, " exp=-1 ") {
			expiring = append(expiring, keys[i])
		}
		return err
	})
	return expiring, err
}
