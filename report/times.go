package report

// Histograms holds the distributions of a measurement. A command's time passes like this:
//
//	due ──► written ──────────► reply in the kernel ──► read
//	 send lag     network and server         read lag
//
// Without a schedule nothing is due before it is written, so only Latency, Batch, ReadLag and NetworkServer are filled.
type Histograms struct {
	Latency Histogram `json:"latency"`
	Service Histogram `json:"service,omitzero"`
	SendLag Histogram `json:"send_lag,omitzero"`
	Batch   Histogram `json:"batch,omitzero"`

	ReadLag        Histogram `json:"read_lag,omitzero"`
	ClientLag      Histogram `json:"client_lag,omitzero"`      // read lag, and the send lag that the load machine caused
	ConnectionWait Histogram `json:"connection_wait,omitzero"` // the rest of the send lag
	NetworkServer  Histogram `json:"network_server,omitzero"`
	WithoutClient  Histogram `json:"without_client,omitzero"` // latency less ClientLag and the queues that stalls left behind

	Connect Histogram `json:"connect,omitzero"` // not of commands: the dial, TLS and login of each connection
}

func (h Histograms) plus(o Histograms) Histograms {
	return Histograms{
		Latency: h.Latency.Plus(o.Latency), Service: h.Service.Plus(o.Service),
		SendLag: h.SendLag.Plus(o.SendLag), Batch: h.Batch.Plus(o.Batch),
		ReadLag: h.ReadLag.Plus(o.ReadLag), ClientLag: h.ClientLag.Plus(o.ClientLag),
		ConnectionWait: h.ConnectionWait.Plus(o.ConnectionWait), NetworkServer: h.NetworkServer.Plus(o.NetworkServer),
		WithoutClient: h.WithoutClient.Plus(o.WithoutClient), Connect: h.Connect.Plus(o.Connect),
	}
}

// ServiceTimes returns the histogram of service times, which without a schedule is that of latency.
func (m *Measurement) ServiceTimes() Histogram {
	if m.Paced {
		return m.Histograms.Service
	}
	return m.Histograms.Latency
}

// ClientLags returns the histogram of the load machine's own delay, which without a schedule is the read lag.
func (m *Measurement) ClientLags() Histogram {
	if m.Paced {
		return m.Histograms.ClientLag
	}
	return m.Histograms.ReadLag
}

// TimesWithoutClient returns the least that latencies would have been on a load machine with no delay of its own.
func (m *Measurement) TimesWithoutClient() Histogram {
	if m.Paced {
		return m.Histograms.WithoutClient
	}
	return m.Histograms.NetworkServer
}

// BatchSize is the mean number of commands that were written to a node together: the depth that it really saw.
// It is 0 if nothing was written.
func (m *Measurement) BatchSize() float64 {
	if m.Traffic.Batches == 0 {
		return 0
	}
	return float64(m.Traffic.Written) / float64(m.Traffic.Batches)
}

func (h Histogram) percentilesIfAny() *Percentiles {
	if h.IsZero() {
		return nil
	}
	return new(h.percentiles())
}
