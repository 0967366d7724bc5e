# YCSB workload B: 95% reads and 5% updates.
# A record's ten fields of 100 bytes are stored as one value.
format: 1
workload-name: ycsb-b
mix: {get: 95, set: 5}
keys: 10k
key-dist: zipf:0.99
value-size: 1000
