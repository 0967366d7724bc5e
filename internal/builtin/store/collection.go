package store

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
)

// Collection holds the elements of a list, set, map or sorted item. They lie in one slice, which is
// quick for the few thousand that caches hold; adding anywhere but at the end moves those behind.
type Collection struct {
	// Elements is in list order, in order of score and name if sorted, and otherwise in none.
	Elements []*Element
	Bound    Bound

	item   *Item
	byName map[string]*Element
}

// Bound is how ARCUS limits a collection. The store only keeps it.
type Bound struct {
	MaxCount int
	Overflow string
	Trimmed  bool // a b+tree has lost elements to its bound
	ByteKeys bool // a b+tree's keys are byte strings, not numbers
}

// Element is a member of a collection.
type Element struct {
	Name  string // unique in its collection; lists have none
	Value []byte
	Score float64
	Flag  string // of a b+tree element
	index int    // in a set or map
}

func (e *Element) size() int { return elementOverhead + len(e.Name) + cap(e.Value) }

func newCollection(it *Item) *Collection {
	it.charge(collectionOverhead)
	c := &Collection{item: it}
	if it.Kind != List {
		c.byName = map[string]*Element{}
	}
	return c
}

// Len counts the elements. A nil collection has none.
func (c *Collection) Len() int {
	if c == nil {
		return 0
	}
	return len(c.Elements)
}

// Element returns the element of a name, or nil. A nil collection has none.
func (c *Collection) Element(name []byte) *Element {
	if c == nil {
		return nil
	}
	return c.byName[string(name)]
}

// Insert puts a copy of value at a position in a list.
func (c *Collection) Insert(at int, value []byte) {
	e := &Element{Value: slices.Clone(value)}
	c.Elements = slices.Insert(c.Elements, at, e)
	c.item.charge(e.size())
}

// Add adds an element whose name is not yet taken.
func (c *Collection) Add(name, value []byte, score float64) *Element {
	e := &Element{Name: string(name), Value: slices.Clone(value), Score: score, index: len(c.Elements)}
	c.Elements = slices.Insert(c.Elements, c.position(e), e)
	c.byName[e.Name] = e
	c.item.charge(e.size())
	return e
}

// Update stores a copy of value in an element.
func (c *Collection) Update(e *Element, value []byte) {
	before := e.size()
	e.Value = append(e.Value[:0], value...)
	c.item.charge(e.size() - before)
}

// Remove takes out a named element.
func (c *Collection) Remove(e *Element) {
	at := c.position(e)
	if c.item.Kind != Sorted {
		last := len(c.Elements) - 1
		c.Elements[at], c.Elements[last] = c.Elements[last], e
		c.Elements[at].index, at = at, last
	}
	c.Cut(at, at+1)
}

// Cut takes out Elements[from:to]. In a set or map, that must reach the end.
func (c *Collection) Cut(from, to int) {
	for _, e := range c.Elements[from:to] {
		c.item.charge(-e.size())
		delete(c.byName, e.Name)
	}
	if from == 0 && to < len(c.Elements) {
		clear(c.Elements[:to])
		c.Elements = c.Elements[to:]
		return
	}
	c.Elements = slices.Delete(c.Elements, from, to)
}

func (c *Collection) position(e *Element) int {
	if c.item.Kind != Sorted {
		return e.index
	}
	at, _ := slices.BinarySearchFunc(c.Elements, e, func(a, b *Element) int {
		return cmp.Or(cmp.Compare(a.Score, b.Score), strings.Compare(a.Name, b.Name))
	})
	return at
}

// Sample appends up to n different elements to dst, starting from a random one.
func (c *Collection) Sample(dst []*Element, n int) []*Element {
	if c.Len() == 0 {
		return dst
	}
	start := rand.IntN(c.Len())
	for i := range min(n, c.Len()) {
		dst = append(dst, c.Elements[(start+i)%c.Len()])
	}
	return dst
}
