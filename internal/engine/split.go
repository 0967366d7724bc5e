package engine

import (
	"slices"

	"github.com/pipegauge/pipegauge/drivers"
	"github.com/pipegauge/pipegauge/workload"
)

// split is a multi-key get whose keys live on several nodes. Each node gets a part, and the
// whole counts as one command that ends with its last part.
type split struct {
	whole drivers.Command
	sent  instant
	left  int

	names []byte // all keys, end to end
	ends  []int
	nodes []int
	parts []workload.Data // the keys for each of nodes
}

// splits keeps them for reuse. Numbers start at 1.
type splits struct {
	all  []*split
	free []int32
}

func (s *splits) at(number int32) *split { return s.all[number-1] }

func (s *splits) take() int32 {
	if last := len(s.free) - 1; last >= 0 {
		number := s.free[last]
		s.free = s.free[:last]
		return number
	}
	s.all = append(s.all, &split{})
	return int32(len(s.all))
}

func (w *worker) enqueueSplit(cl *client, cmd *drivers.Command, f flight) {
	f.split = w.splits.take()
	s := w.splits.at(f.split)
	s.whole, s.sent = *cmd, never
	s.whole.Status = drivers.Miss
	s.names, s.ends, s.nodes = s.names[:0], s.ends[:0], s.nodes[:0]
	for i := range cmd.NumKeys() {
		s.names = cmd.AppendKeyAt(s.names, i)
		s.ends = append(s.ends, len(s.names))
	}
	start := 0
	for _, end := range s.ends {
		key := s.names[start:end]
		part := s.partFor(w.layout.Route(key, true, cl.index))
		part.Keys = append(part.Keys, key)
		start = end
	}
	s.left = len(s.nodes)
	for i, node := range s.nodes {
		part := *cmd
		part.Data, part.Count = &s.parts[i], uint16(len(s.parts[i].Keys))
		w.enqueue(cl.connTo(node), &part, f)
	}
}

func (s *split) partFor(node int) *workload.Data {
	i := slices.Index(s.nodes, node)
	if i < 0 {
		i = len(s.nodes)
		s.nodes = append(s.nodes, node)
		if i == len(s.parts) {
			s.parts = append(s.parts, workload.Data{})
		}
		s.parts[i].Keys = s.parts[i].Keys[:0]
	}
	return &s.parts[i]
}

// join adds an ended part to its whole, and returns the whole once it has no other part left.
func (s *splits) join(part *drivers.Command, f *flight) *drivers.Command {
	whole := s.at(f.split)
	reply := &whole.whole.Reply
	reply.Hits += part.Hits
	reply.Misses += part.Misses
	if reply.Status.Succeeded() && part.Status != drivers.Miss {
		reply.Status = part.Status
	}
	whole.sent = min(whole.sent, f.sent)
	if whole.left--; whole.left > 0 {
		return nil
	}
	f.sent = whole.sent
	s.free = append(s.free, f.split)
	return &whole.whole
}
