package workload

import (
	"errors"
	"fmt"
	"math"
)

const (
	maxKeys     = 1 << 40
	maxExponent = 5
)

// shape is a [KeyShape] that is quick to compare.
type shape uint8

const (
	uniform shape = iota
	gaussian
	hotspot
	zipfian
	ranked
	// The shapes from here on depend on how far a stream has come.
	sequential
	latest
	inOrder
	partitioned
)

// keyDist draws key numbers.
type keyDist struct {
	spec  KeyDist
	shape shape
	keys  uint64
	tags  uint64
	top   float64 // roughly the share of draws that the most popular key gets

	zipf     *zipf
	scramble scramble
	first    uint64 // ranked: the number in the name of key 0

	scale, reach float64 // Gaussian: σ√2 in keys, and the share of the bell that lies within the keys
	peak, lean   float64 // the key at its top, and how much more of it lies above that key than below

	hotKeys, hotChance uint64
}

func newKeyDist(spec KeyDist, first, keys, tags uint64) (*keyDist, error) {
	n := float64(keys)
	d := &keyDist{spec: spec, keys: keys, tags: tags, top: 1 / n}
	switch spec.Shape {
	case Uniform, "":
	case Sequential:
		d.shape = sequential
	case InOrder:
		d.shape = inOrder
	case Partitioned:
		d.shape = partitioned
	case Gaussian:
		if !finite(spec.Deviation) || spec.Deviation == 0 || spec.Deviation > 100 {
			return nil, fmt.Errorf("the Gaussian deviation is %v; give a share of the keys above 0, such as 0.1", spec.Deviation)
		}
		if !(math.Abs(spec.Shift) <= 0.5) {
			return nil, errors.New("the Gaussian's peak must lie among the keys")
		}
		d.shape, d.scale, d.peak = gaussian, spec.Deviation*n*math.Sqrt2, n*(0.5+spec.Shift)
		below, above := math.Erf(d.peak/d.scale), math.Erf((n-d.peak)/d.scale)
		d.reach, d.lean = (above+below)/2, (above-below)/2
		d.top = math.Erf(0.5/d.scale) / d.reach
	case Hotspot:
		if !finite(spec.HotKeys) || spec.HotKeys == 0 || spec.HotKeys > 1 || !finite(spec.HotTraffic) || spec.HotTraffic > 1 {
			return nil, fmt.Errorf("a hotspot's shares of keys (%v) and traffic (%v) must lie between 0 and 1, the first above 0",
				spec.HotKeys, spec.HotTraffic)
		}
		if d.hotKeys = max(1, uint64(math.Round(spec.HotKeys*n))); d.hotKeys < keys {
			d.shape, d.hotChance = hotspot, chance(spec.HotTraffic)
			d.top = max(d.top, spec.HotTraffic/float64(d.hotKeys))
		}
	case Zipf, Latest, Ranked:
		if !finite(spec.Exponent) || spec.Exponent > maxExponent {
			return nil, fmt.Errorf("the Zipf exponent is %v; it must be from 0 to %d", spec.Exponent, maxExponent)
		}
		if spec.Shape == Ranked {
			d.shape, d.first, d.zipf = ranked, first, newZipfFrom(max(first, 1), max(first+keys-1, 1), spec.Exponent)
			d.top = d.zipf.top
			break
		}
		d.shape, d.zipf = latest, newZipf(keys, spec.Exponent)
		if spec.Shape == Zipf {
			d.shape, d.scramble, d.top = zipfian, newScramble(keys), d.zipf.top
		}
	default:
		return nil, fmt.Errorf("unknown key distribution %q; there are uniform, sequential, gaussian, hotspot, latest, zipf, ranked, in-order and partitioned", spec.Shape)
	}
	return d, nil
}

// draw maps a random word to a key, for the shapes that need no cursor.
func (d *keyDist) draw(word uint64) uint64 {
	switch d.shape {
	case zipfian:
		return d.scramble.apply(d.zipf.draw(word))
	case ranked: // which leaves out the number 0, unless there is no other
		return min(d.zipf.draw(word)+1-d.first, d.keys-1)
	case gaussian:
		x := d.peak + d.scale*math.Erfinv(d.lean+d.reach*(2*fraction(word)-1))
		return uint64(min(max(x, 0), float64(d.keys-1)))
	case hotspot:
		if hash(word, 0) <= d.hotChance {
			return below(word, d.hotKeys)
		}
		return d.hotKeys + below(word, d.keys-d.hotKeys)
	default:
		return below(word, d.keys)
	}
}

// share returns the keys that stream i of n goes through. Shares are rounded up, so the last can be
// shorter. A stream that is left with none takes another's.
func (d *keyDist) share(i, n uint64) (first, end uint64) {
	if d.shape != partitioned {
		return 0, d.keys
	}
	size := (d.keys-1)/n + 1
	first = i % ((d.keys-1)/size + 1) * size
	return first, min(first+size, d.keys)
}

// forward and back move around the ring of keys.
func (d *keyDist) forward(key, by uint64) uint64 {
	if key += by; key >= d.keys {
		key %= d.keys
	}
	return key
}

func (d *keyDist) back(key, by uint64) uint64 {
	if by <= key {
		return key - by
	}
	return d.forward(key, d.keys-by%d.keys)
}

// An operation with several keys holds the first in Key, and in Arg what the others follow from:
// a random number in the upper bits and, in these lower ones, the distance between its stream's keys.
const strideMask = 1<<24 - 1

// other returns key i > 0 of an operation with several keys. All have the hash tag of the first.
func (d *keyDist) other(op *Op, i int) uint64 {
	var key uint64
	word, stride := hash(op.Arg, uint64(i)), op.Arg&strideMask
	switch d.shape {
	case sequential:
		key = d.forward(op.Key, uint64(i)*stride*max(d.tags, 1))
	case inOrder, partitioned:
		n := max(stride, 1)
		first, end := d.share(op.Key/((d.keys-1)/n+1), n)
		key = first + (op.Key-first+uint64(i))%(end-first)
	case latest:
		key = d.back(op.Key, (d.zipf.draw(word)+1)*stride)
	default:
		key = d.draw(word)
	}
	if d.tags > 0 {
		if key += op.Key%d.tags - key%d.tags; key >= d.keys {
			key -= d.tags
		}
	}
	return key
}
