package report

// Requirements are what a user says of the data and the nodes, beside the rate that is needed. Zero is not given.
type Requirements struct {
	DataKeys      int64   `json:"data_keys,omitempty"` // in the whole data set
	WantHitRatio  float64 `json:"want_hit_ratio,omitempty"`
	NodeMemory    int64   `json:"node_memory_bytes,omitempty"`
	Reserve       float64 `json:"reserve,omitempty"`             // the share of NodeMemory that is kept free
	NodeBandwidth float64 `json:"node_bandwidth_bits,omitempty"` // a second, each way
	Replicas      int     `json:"replicas,omitempty"`            // of each shard
	Lose          int     `json:"lose,omitempty"`                // nodes that may be lost with the target still met
	NodePrice     float64 `json:"node_price,omitempty"`
}

// What can decide the number of nodes.
const (
	BoundByRate    = "rate"
	BoundByMemory  = "memory"
	BoundByNetwork = "network"
)

// Where the bytes of a key come from.
const (
	FromGrowth   = "growth"   // of the servers' memory, as the keys were written
	FromKeys     = "keys"     // what the servers say of single keys
	FromMean     = "mean"     // of servers that hold hardly any other keys
	FromEstimate = "estimate" // the servers did not tell
)

// Sizing is the nodes that a deployment needs by rate, memory and network. A nil figure is not known.
type Sizing struct {
	// What was measured, and is all that the rest is worked out from.
	BytesPerKey     *float64   `json:"bytes_per_key"`
	BytesPerKeyFrom string     `json:"bytes_per_key_from,omitempty"`
	SampleKeys      int64      `json:"sample_keys"`
	WriteShare      *float64   `json:"write_share"`        // of the bytes of requests
	KeyUses         []KeyUse   `json:"key_uses,omitempty"` // a trace has none, so its curve is fixed
	HitCurve        []HitPoint `json:"hit_curve,omitempty"`

	Requirements

	// Means over all commands.
	RequestBytes    float64 `json:"request_bytes"`
	ReplyBytes      float64 `json:"reply_bytes"`
	ReplicatedBytes float64 `json:"replicated_bytes"` // to each replica

	HeldKeys    int64    `json:"held_keys"`
	HitRatio    *float64 `json:"held_hit_ratio"`
	MemoryBytes *int64   `json:"memory_bytes"`             // what must be held, once
	NetworkBits *float64 `json:"network_bits"`             // a second, of all primaries in the busier direction
	ShardRate   *float64 `json:"rate_per_shard,omitempty"` // with the replicas that served its reads, if Replicas keeps them all
	ByRate      *int     `json:"by_rate"`
	ByMemory    *int     `json:"by_memory"`
	ByNetwork   *int     `json:"by_network"`
	BoundBy     string   `json:"bound_by,omitempty"`
	TotalNodes  *int     `json:"total_nodes"` // with replicas and spares
	TotalPrice  *float64 `json:"total_price"`
	Caveats     []string `json:"caveats,omitempty"` // what was left out or assumed
}

// KeyUse is how the workload uses one set of keys: enough to draw the hit ratio of a data set of any size.
type KeyUse struct {
	Keys  uint64  `json:"keys"`
	Bytes float64 `json:"bytes"` // of a key and its value

	Shape      string  `json:"shape"`
	Exponent   float64 `json:"exponent,omitempty"`
	Deviation  float64 `json:"deviation,omitempty"`
	HotKeys    float64 `json:"hot_keys,omitempty"`
	HotTraffic float64 `json:"hot_traffic,omitempty"`

	// Keys for each command of the whole workload.
	Reads   float64 `json:"reads"`
	Writes  float64 `json:"writes"`
	Deletes float64 `json:"deletes"`
	Misses  float64 `json:"misses"` // reads of keys that never exist
}

// HitPoint is the hit ratio of an LRU cache of one size.
type HitPoint struct {
	Keys        float64 `json:"keys"`
	Bytes       float64 `json:"bytes"`        // of keys and values
	MemoryBytes float64 `json:"memory_bytes"` // with the server's overhead
	HitRatio    float64 `json:"hit_ratio"`
}

// AtMost reports whether a count of nodes is only an upper bound: it rests on a rate that is a lower bound.
func (c *Capacity) AtMost(nodes *int, rateAtLeast bool) bool {
	if nodes == nil || !rateAtLeast {
		return false
	}
	s := c.Sizing
	return s == nil || (s.ByMemory == nil || *s.ByMemory < *nodes) && (s.ByNetwork == nil || *s.ByNetwork < *nodes)
}
