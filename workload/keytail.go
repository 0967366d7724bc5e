package workload

// HasKeyTails reports whether the keys are of one length and differ only in their last 8 bytes.
// A driver may then copy a request that it has encoded, and put in another [Space.KeyTail].
func (s *Space) HasKeyTails() bool { return s.quick }

// KeyTail is the last 8 bytes of the key with that number, as a little-endian word.
func (s *Space) KeyTail(key uint64) uint64 { return s.tail | eightDigits(key) }
