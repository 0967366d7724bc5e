package route

import (
	"fmt"
	"testing"
)

func TestSlot(t *testing.T) {
	if got := crc16([]byte("123456789")); got != 0x31c3 {
		t.Errorf("the check value of CRC-16/XMODEM came out as %#x", got)
	}
	for key, hashed := range map[string]string{
		"{a}:1": "a", "a{}b": "a{}b", "a{{b}}c": "{b", "a{b}{c}": "b", "a{}{c}": "a{}{c}", "a{b": "a{b", "}a{b}": "b", "": "",
	} {
		if got, want := Slot([]byte(key)), int(crc16([]byte(hashed))%Slots); got != want {
			t.Errorf("Slot(%q) = %d, want %d", key, got, want)
		}
	}
}

func nodeNames(n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprintf("10.0.0.%d:%d", 10+i, 11211+i%2)
	}
	return names
}

// The sums were made with ARCUS 1.15.0's own ring and with libmemcached 1.1.4's weighted ketama.
func TestRingsAgreeWithOtherImplementations(t *testing.T) {
	for _, c := range []struct {
		flavour Flavour
		nodes   int
		sum     uint32
	}{
		{Arcus, 3, 1518079340},
		{Arcus, 25, 3077430138},
		{Twemproxy, 3, 2061588282},
		{Twemproxy, 25, 468052045},
	} {
		ring := NewRing(nodeNames(c.nodes), c.flavour, MD5)
		var sum uint32
		for i := range 100_000 {
			sum = sum*31 + uint32(ring.Owner(fmt.Appendf(nil, "key:%d", i)))
		}
		if sum != c.sum {
			t.Errorf("%+v: got %d", c, sum)
		}
	}
}

func BenchmarkSlot(b *testing.B) {
	key := []byte("pipegauge:1234567")
	for b.Loop() {
		Slot(key)
	}
}

func BenchmarkRing(b *testing.B) {
	ring, key := NewRing(nodeNames(25), Arcus, MD5), []byte("pipegauge:1234567")
	for b.Loop() {
		key[len(key)-1]++
		ring.Owner(key)
	}
}

func TestModuloHashes(t *testing.T) {
	for _, c := range []struct {
		modulo Modulo
		key    string
		hash   uint32
	}{{CRC32, "123456789", 0xcbf43926}, {Java, "hello", 99162322}, {Java, "polygenelubricants", 1 << 31}, {Java, "값😀", 0xac12*31*31 + 0xd83d*31 + 0xde00}} {
		if got := NewModulo(1009, c.modulo).Owner([]byte(c.key)); got != int(c.hash%1009) {
			t.Errorf("%s puts %q on node %d, want %d", c.modulo, c.key, got, c.hash%1009)
		}
	}
}
