package workload

// countdownStart is where counters start if the mix counts down, since memcached and ARCUS stop at 0 and
// still confirm. It is far below counterBase, so that verification can tell one that began again.
const countdownStart = 200_000_000_000

func (s *Space) firstCount() uint64 {
	if s.family == counterKeys && s.traffic.mix[Decr] > 0 {
		return countdownStart
	}
	return 0
}

// Initial is the value that an increment or decrement gives to a counter that it has to create:
// one step from where the prefill would have started it.
func (op *Op) Initial() uint64 {
	var start uint64
	switch s := op.Space; {
	case s == nil:
	case s.family == btreeCounterKeys:
		start = btreeCounterBase + op.Arg
	default:
		start = s.firstCount()
	}
	if op.Kind == Incr || op.Kind == BTreeIncr {
		return start + 1
	}
	return max(start, 1) - 1
}
