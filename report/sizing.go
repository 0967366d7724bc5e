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
