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

// joinPart adds an ended part to its whole, and returns the whole once it has no other part left.
func (s *issuer) joinPart(part *drivers.Command, f *flight) *drivers.Command {
	whole := s.splits.at(f.split)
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
	s.splits.put(f.split)
	return &whole.whole
}
