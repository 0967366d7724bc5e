// Package lru says how the hit ratio of a cache that evicts its least recently used key depends on how much it holds.
// [Model] computes the curve from key distributions, and a [Meter] measures it on a trace.
//
// Both take a read that misses to store its key, as cache-aside applications do. Neither knows of expiry.
package lru

import "sort"

// Point is a cache of one size.
type Point struct {
	Keys     float64
	Bytes    float64 // of the keys and values held, without a server's overhead
	HitRatio float64 // of reads
}

// Curve is points by rising size, from an empty cache to one that holds all keys. No figure falls along it,
// and it is straight between points. It is empty where nothing is read.
type Curve []Point

// Full is the cache that holds everything. No cache has a higher hit ratio.
func (c Curve) Full() Point {
	if len(c) == 0 {
		return Point{}
	}
	return c[len(c)-1]
}

// Holding is the cache that has room for so many keys.
func (c Curve) Holding(keys float64) Point {
	return c.reach(keys, func(p Point) float64 { return p.Keys })
}

// Within is the cache that has room for so many bytes, where each key costs an overhead besides its own.
func (c Curve) Within(bytes, overhead float64) Point {
	return c.reach(bytes, func(p Point) float64 { return p.Bytes + p.Keys*overhead })
}

// Need is the smallest cache that has a hit ratio. If none has, it is [Curve.Full] and false.
func (c Curve) Need(hitRatio float64) (Point, bool) {
	const rounding = 1e-9
	best := c.Full().HitRatio
	if len(c) == 0 || hitRatio > best+rounding {
		return c.Full(), false
	}
	return c.reach(min(hitRatio, best), func(p Point) float64 { return p.HitRatio }), true
}

// reach finds where a figure first has a value.
func (c Curve) reach(value float64, figure func(Point) float64) Point {
	i := sort.Search(len(c), func(i int) bool { return figure(c[i]) >= value })
	switch i {
	case len(c):
		return c.Full()
	case 0:
		return c[0]
	}
	a, b := c[i-1], c[i]
	t := (value - figure(a)) / (figure(b) - figure(a))
	return Point{a.Keys + t*(b.Keys-a.Keys), a.Bytes + t*(b.Bytes-a.Bytes), a.HitRatio + t*(b.HitRatio-a.HitRatio)}
}

// extend adds a point, raised to the last where rounding or sampling has left it below.
func (c Curve) extend(p Point) Curve {
	last := c.Full()
	return append(c, Point{max(p.Keys, last.Keys), max(p.Bytes, last.Bytes), min(max(p.HitRatio, last.HitRatio), 1)})
}

// thinned drops the points that a straight line would miss by under 0.02 points of hit ratio and 0.2% of the bytes.
// A result stores its curve, so it should be short.
func (c Curve) thinned() Curve {
	out, from := Curve{c[0]}, 0
	for to := 2; to < len(c); to++ {
		for _, p := range c[from+1 : to] {
			on := Curve{c[from], c[to]}.Holding(p.Keys)
			if max(on.HitRatio-p.HitRatio, p.HitRatio-on.HitRatio) > 0.0002 || max(on.Bytes-p.Bytes, p.Bytes-on.Bytes) > 0.002*p.Bytes {
				from = to - 1
				out = append(out, c[from])
				break
			}
		}
	}
	return append(out, c.Full())
}
