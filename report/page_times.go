package report

import "github.com/pipegauge/pipegauge/internal/human"

// TimePart is the part of latency that passed in one place.
type TimePart struct {
	Name string
	*Percentiles
	Share float64 // of the mean latency
}

// TimeParts divides latency by whose time it was. It is empty where that is unknown.
func (m *Measurement) TimeParts() []TimePart {
	var parts []TimePart
	var total float64
	for _, part := range []TimePart{
		{Name: "load machine", Percentiles: m.ClientLag},
		{Name: "waiting for a connection", Percentiles: m.ConnectionWait},
		{Name: "network and server", Percentiles: m.NetworkServer},
	} {
		if part.Percentiles != nil && part.Mean != nil {
			parts, total = append(parts, part), total+*part.Mean
		}
	}
	for i := range parts {
		if total > 0 {
			parts[i].Share = *parts[i].Mean / total
		}
	}
	return parts
}

func (r *Run) whoseTime(title string) section {
	t := newTable(1, "", "share", "p50", "p99", "max")
	for _, part := range r.TimeParts() {
		t.Rows = append(t.Rows, row{Bar: part.Share, Cells: []string{
			part.Name, human.Percent(part.Share), optional(part.P50, human.Micros), optional(part.P99, human.Micros), optional(part.Max, human.Micros),
		}})
	}
	s := section{Title: title, Table: t}
	if r.Paced && r.ReadLag == nil && len(t.Rows) > 0 {
		s.say("The time that replies lay unread is unknown here, and counts as network and server.")
	}
	return s
}
